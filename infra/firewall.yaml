AWSTemplateFormatVersion: "2010-09-09"
Description: A rate limit for each caller. CloudFront takes its web ACL only from us-east-1.

Parameters:
  CallerRateLimit:
    Description: The requests a minute that one IP address may send.
    Type: Number
    Default: 600
    MinValue: 10

Resources:
  WebAcl:
    Type: AWS::WAFv2::WebACL
    Metadata:
      checkov:
        skip:
          - {id: CKV_AWS_192, comment: "Nothing behind it runs Java."}
    Properties:
      Scope: CLOUDFRONT
      DefaultAction: {Allow: {}}
      VisibilityConfig: {CloudWatchMetricsEnabled: true, MetricName: all-requests, SampledRequestsEnabled: false}
      CustomResponseBodies:
        too-many-requests:
          ContentType: APPLICATION_JSON
          Content: >-
            {"error":{"code":429,"type":"RATE_LIMITED","message":"Too many requests from this address. Try again in a minute.","retryable":true,"details":[]}}
      Rules:
        - Name: each-caller
          Priority: 0
          Statement:
            RateBasedStatement: {AggregateKeyType: IP, EvaluationWindowSec: 60, Limit: !Ref CallerRateLimit}
          Action:
            Block:
              CustomResponse:
                ResponseCode: 429
                CustomResponseBodyKey: too-many-requests
                ResponseHeaders:
                  - {Name: retry-after, Value: "60"}
                  - {Name: access-control-allow-origin, Value: "*"}
          VisibilityConfig: {CloudWatchMetricsEnabled: true, MetricName: each-caller, SampledRequestsEnabled: true}

Outputs:
  WebAclArn:
    Value: !GetAtt WebAcl.Arn
