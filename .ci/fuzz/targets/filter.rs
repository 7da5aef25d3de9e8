#![no_main]

use elastos_did_resolver::internals::Filter;

const DOCUMENT: &str = r#"{"id":"did:elastos:a","a":[1,-9223372036854775808,1e308,"x",null,[{"b":2}]],
    "service":[{"type":"A"}],"verifiableCredential":[{"type":["B"],"credentialSubject":{"c":"é"}}]}"#;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(filter) = Filter::parse(text, &mut Default::default()) {
        filter.matches(DOCUMENT).unwrap();
        // What the planner would look for must be something that a match has.
        assert!(filter.ids().is_none() || !filter.matches("{}").unwrap());
    }
});
