#![no_main]

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use elastos_did_resolver::internals::{Presentation, Token};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // Base64 hides the parts from the fuzzer, so two lines of the input are also tried as them.
    let (header, claims) = text.split_once('\n').unwrap_or((r#"{"alg":"ES256"}"#, text));
    let [header, claims] = [header, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part));
    for text in [text, &format!("{header}.{claims}.")] {
        let Ok(token) = Token::parse(text) else { continue };
        assert!(text.contains(&token.signed_text) && text.contains(&token.signature));
        let presentation = token.presentation().and_then(|claim| claim.unquoted().ok());
        presentation.map(|json| Presentation::read(&json).map(|read| read.signed_texts().count()));
    }
});
