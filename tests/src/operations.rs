use serde_json::Value;

use crate::text;

/// The OpenAPI document of the routes as they are.
pub fn document() -> Value {
    hookline_http::openapi::document(&Vec::from_iter(
        hookline_api::table().into_iter().chain(hookline_inbound::table()),
    ))
}

/// One route of it.
pub struct Operation {
    pub method: String,
    pub path: String,
    pub json: Value,
}

impl Operation {
    pub fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for (path, methods) in document()["paths"].as_object().unwrap() {
            for (method, json) in methods.as_object().unwrap() {
                all.push(Self {
                    method: method.to_uppercase(),
                    path: path.clone(),
                    json: json.clone(),
                });
            }
        }
        all
    }

    pub fn id(&self) -> String {
        text(&self.json["operationId"])
    }
}
