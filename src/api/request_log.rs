//! Each request's line in the JSON log. `infra/metrics.yaml` turns the line's fields into metrics,
//! which takes far fewer bytes than CloudWatch's embedded format.

use serde_json::{Value, json};

use super::Calls;
use crate::util::logging::clip;

const MAX_LINE_BYTES: usize = 990;
const MAX_WARNING_BYTES: usize = 200;

pub struct RequestLog {
    /// The name of this deployment.
    pub store: String,
    /// The function's version, logged only with the errors that a rollout counts against it.
    pub version: Option<String>,
}

impl RequestLog {
    pub fn line(&self, calls: &Calls, warning: Option<&str>) -> Value {
        let mut line = json!({"trace_id": calls.trace_id, "Store": self.store});
        if calls.count > 0 {
            line["Method"] = json!(calls.method);
            line["Latency"] = json!(calls.slowest.as_micros() as f64 / 1000.0);
        }
        let counts = [
            ("Calls", calls.count),
            ("Refusals", calls.refusals),
            ("Unavailable", calls.unavailable),
            ("Undecodable", calls.undecodable),
            ("Errors", calls.errors),
            ("BudgetSpent", calls.is_rationed.into()),
        ];
        for (name, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
            line[name] = json!(count);
        }
        if let Some(version) = self.version.as_ref().filter(|_| calls.may_be_defect) {
            line["Version"] = json!(version);
        }
        if let Some(warning) = warning {
            line["warning"] = json!(clip(warning, MAX_WARNING_BYTES));
        }
        if let Some(cause) = calls.cause() {
            let taken = line.to_string().len() + r#","cause":"""#.len();
            line["cause"] = json!(clip(&cause, MAX_LINE_BYTES.saturating_sub(taken)));
        }
        line
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use proptest::prelude::*;

    use super::*;
    use crate::api::{ApiError, ErrorKind};

    proptest! {
        #[test]
        fn a_line_is_under_a_kilobyte_and_starts_its_cause_with_our_first_fault(
            text in r#"[\x00-\x1f"\\é𝄞a]{0,900}"#,
        ) {
            let log = RequestLog { store: "s".repeat(200), version: Some("$LATEST".into()) };
            let mut calls = Calls::default();
            calls.trace_id = "f".repeat(32);
            for number in 0..33 {
                let errors = [
                    ApiError::new(ErrorKind::Unverified, "a claim"),
                    ApiError::new(ErrorKind::Unavailable, "a claim"),
                    ApiError::internal(format!("fault {number} {text}")),
                ];
                for error in errors {
                    calls.add("did_resolveCredential", Some(&error), Duration::from_micros(24_999_999));
                }
            }
            let line = log.line(&calls, Some(&text));
            prop_assert!(line.to_string().len() <= MAX_LINE_BYTES);
            prop_assert!(line["cause"].as_str().unwrap().starts_with("fault 0 "));
            prop_assert!(!line.to_string().contains("a claim"));
        }
    }
}
