AWSTemplateFormatVersion: "2010-09-09"
Description: The table that counts what callers have cost each day. It is billed only when it is used.

Parameters:
  Prefix:
    Type: String
  KmsKeyArn:
    Type: String
    Default: ""

Conditions:
  HasKey: !Not [!Equals [!Ref KmsKeyArn, ""]]

Resources:
  Budget:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Metadata:
      checkov:
        skip:
          - {id: CKV_AWS_28, comment: "A day's counter is of no use after that day."}
    Properties:
      TableName: !Sub ${Prefix}-budget
      BillingMode: PAY_PER_REQUEST
      TimeToLiveSpecification: {AttributeName: deleteAt, Enabled: true}
      SSESpecification: !If [HasKey, {SSEEnabled: true, SSEType: KMS, KMSMasterKeyId: !Ref KmsKeyArn}, !Ref AWS::NoValue]
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}

Outputs:
  TableArn:
    Value: !GetAtt Budget.Arn
