//! The public items of `hookline_service`.

mod types;
mod use_cases;
