AWSTemplateFormatVersion: "2010-09-09"
Description: The table of logins that have had a reply. Nothing in it is worth keeping for longer than an hour.

Parameters:
  Prefix:
    Type: String
  MaxReadUnits:
    Type: Number
    Default: 10000
  MaxWriteUnits:
    Type: Number
    Default: 500
  KmsKeyArn:
    Type: String
    Default: ""

Conditions:
  HasKey: !Not [!Equals [!Ref KmsKeyArn, ""]]

Resources:
  Logins:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Metadata:
      checkov:
        skip:
          - {id: CKV_AWS_28, comment: "A backup would keep people's claims after they were deleted."}
    Properties:
      TableName: !Sub ${Prefix}-logins
      BillingMode: PAY_PER_REQUEST
      OnDemandThroughput:
        MaxReadRequestUnits: !Ref MaxReadUnits
        MaxWriteRequestUnits: !Ref MaxWriteUnits
      TimeToLiveSpecification: {AttributeName: deleteAt, Enabled: true}
      SSESpecification: !If [HasKey, {SSEEnabled: true, SSEType: KMS, KMSMasterKeyId: !Ref KmsKeyArn}, !Ref AWS::NoValue]
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}

Outputs:
  TableArn:
    Value: !GetAtt Logins.Arn
