#![no_main]

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use elastos_did_resolver::internals::{
    Content, Document, Filter, Json, Operation, Presentation, ledger,
};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for record in ledger::read(data).filter_map(|(_, line)| line.ok()?.record) {
        let written = ledger::to_line(&record, None);
        let (_, again) = ledger::read(written.as_bytes()).next().unwrap();
        assert_eq!(ledger::to_line(&again.unwrap().record.unwrap(), None), written);
    }
    let mut operation =
        Operation { payload: BASE64_URL_SAFE_NO_PAD.encode(data), ..Operation::default() };
    operation.header.operation = "create".into();
    if let Ok(Content::Document(published)) = Content::decode(&operation) {
        assert!(
            Filter::parse("{id: 1, note: 1}", &mut Default::default())
                .unwrap()
                .matches(&published.text)
                .is_ok()
        );
        published.document().ok();
    }
    // Base64 hides a payload from the fuzzer, so the input is also tried as one.
    if let Some(json) = str::from_utf8(data).ok().and_then(|text| Json::parse(text).ok()) {
        assert_eq!(Json::parse(&json.to_string()).unwrap(), json);
        Presentation::read(&json).map(|presentation| presentation.signed_texts().count()).ok();
        Document::read(json).map(|document| document.signed_texts()).ok();
    }
});
