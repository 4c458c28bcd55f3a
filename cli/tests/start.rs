//! The real binary's start.

use std::process::Command;

#[test]
fn a_wrong_variable_stops_dev_and_is_named() {
    for (variable, value) in [
        ("HOOKLINE_RETENTION_DAYS", "0"),
        ("HOOKLINE_RATE_LIMIT", "many"),
        ("HOOKLINE_ALLOWED_NETWORKS", "10.0.0.0/33"),
        ("HOOKLINE_PRIVATE_CA", "-----BEGIN CERTIFICATE----- AAAA -----END CERTIFICATE-----"),
    ] {
        let output = Command::new(env!("CARGO_BIN_EXE_hookline"))
            .arg("dev")
            .env_clear()
            .env(variable, value)
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && message.contains(&format!("{variable} is wrong")),
            "{message}"
        );
    }
}
