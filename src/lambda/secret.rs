//! Reads a value from Secrets Manager or Parameter Store. This module signs the request itself,
//! since the SDKs of those services would not fit in the function's zip.

use std::error::Error;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use aws_credential_types::Credentials;
use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings, sign};
use aws_sigv4::sign::v4::SigningParams;
use serde_json::{Value, json};

use crate::util::causes::with_causes;
use crate::util::variable;

type BoxError = Box<dyn Error + Send + Sync>;

/// Two attempts and the store's warm-up must together fit in the 10 s that Lambda allows for init.
const ATTEMPT_TIME: Duration = Duration::from_millis(2500);

#[derive(Clone)]
pub(super) struct Secret {
    service: &'static Service,
    region: String,
    domain: &'static str,
    arn: String,
}

struct Service {
    name: &'static str,
    endpoint_variable: &'static str,
    action: &'static str,
    request: fn(&str) -> Value,
    value_pointer: &'static str,
}

const SECRETS_MANAGER: Service = Service {
    name: "secretsmanager",
    endpoint_variable: "AWS_ENDPOINT_URL_SECRETS_MANAGER",
    action: "secretsmanager.GetSecretValue",
    request: |arn| json!({"SecretId": arn}),
    value_pointer: "/SecretString",
};

const PARAMETER_STORE: Service = Service {
    name: "ssm",
    endpoint_variable: "AWS_ENDPOINT_URL_SSM",
    action: "AmazonSSM.GetParameter",
    request: |arn| json!({"Name": arn, "WithDecryption": true}),
    value_pointer: "/Parameter/Value",
};

impl FromStr for Secret {
    type Err = &'static str;

    fn from_str(arn: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "it must be the ARN of a secret or of a parameter";
        let ["arn", partition, service, region, _, ..] = Vec::from_iter(arn.split(':'))[..] else {
            return Err(EXPECTED);
        };
        let service = [&SECRETS_MANAGER, &PARAMETER_STORE]
            .into_iter()
            .find(|known| known.name == service)
            .ok_or(EXPECTED)?;
        // The region is validated because it is part of the host name that gets our credentials.
        if region.is_empty()
            || !region.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            return Err(EXPECTED);
        }
        let domain = if partition == "aws-cn" { "amazonaws.com.cn" } else { "amazonaws.com" };
        Ok(Self { service, region: region.into(), domain, arn: arn.into() })
    }
}

impl Secret {
    pub async fn read(&self) -> Result<String, String> {
        let outcome = match self.fetch().await {
            Err(_) => self.fetch().await,
            value => value,
        };
        outcome.map_err(|error| with_causes(&*error))
    }

    fn aws_endpoint(&self) -> String {
        format!("https://{}.{}.{}/", self.service.name, self.region, self.domain)
    }

    async fn fetch(&self) -> Result<String, BoxError> {
        let url = variable(self.service.endpoint_variable).unwrap_or_else(|| self.aws_endpoint());
        let body = (self.service.request)(&self.arn).to_string();
        let client = reqwest::Client::builder().timeout(ATTEMPT_TIME).build()?;
        let mut request = client.post(&url);
        for (name, value) in self.signed_headers(&url, &body)? {
            request = request.header(name, value);
        }
        let response = request.body(body).send().await?;
        let status = response.status();
        let answer: Value = serde_json::from_slice(&response.bytes().await?).unwrap_or_default();
        let text = |pointer| answer.pointer(pointer).and_then(Value::as_str);
        if !status.is_success() {
            let causes = ["/__type", "/message", "/Message"].into_iter().filter_map(text);
            return Err(format!("{status}: {}", Vec::from_iter(causes).join(": ")).into());
        }
        Ok(text(self.service.value_pointer).ok_or("it holds no text")?.into())
    }

    fn signed_headers(&self, url: &str, body: &str) -> Result<Vec<(String, String)>, BoxError> {
        let required = |name| variable(name).ok_or(format!("set {name}"));
        let (id, key) = (required("AWS_ACCESS_KEY_ID")?, required("AWS_SECRET_ACCESS_KEY")?);
        let identity =
            Credentials::new(id, key, variable("AWS_SESSION_TOKEN"), None, "Lambda").into();
        let signing = SigningParams::builder()
            .identity(&identity)
            .region(&self.region)
            .name(self.service.name)
            .time(SystemTime::now())
            .settings(SigningSettings::default())
            .build()?;
        let headers =
            [("content-type", "application/x-amz-json-1.1"), ("x-amz-target", self.service.action)];
        let body = SignableBody::Bytes(body.as_bytes());
        let request = SignableRequest::new("POST", url, headers.into_iter(), body)?;
        let (signature, _) = sign(request, &signing.into())?.into_parts();
        let all = headers.into_iter().chain(signature.headers());
        Ok(all.map(|(name, value)| (name.into(), value.into())).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arn_names_the_service_and_region_to_ask() {
        let endpoint = |arn: &str| arn.parse::<Secret>().ok().map(|secret| secret.aws_endpoint());
        assert_eq!(
            endpoint("arn:aws:secretsmanager:eu-west-1:123456789012:secret:node-AbCdEf").unwrap(),
            "https://secretsmanager.eu-west-1.amazonaws.com/"
        );
        assert_eq!(
            endpoint("arn:aws-cn:ssm:cn-north-1:123456789012:parameter/node").unwrap(),
            "https://ssm.cn-north-1.amazonaws.com.cn/"
        );
        for wrong in
            ["node", "arn:aws:s3:us-east-1:1:a", "arn:aws:ssm::1:a", "arn:aws:ssm:a.test/:1:a"]
        {
            assert_eq!(endpoint(wrong), None, "{wrong}");
        }
    }
}
