//! How values that are written as text look in JSON Schema.

/// Gives each type a schema that is written out wherever the type is used.
macro_rules! schemas {
    ($($name:ty => $schema:tt)+) => {$(
        impl schemars::JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($schema)
            }
        }
    )+};
}

pub(crate) use schemas;
