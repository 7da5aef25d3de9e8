AWSTemplateFormatVersion: "2010-09-09"
Description: What each function and the operator may do. The API only reads the chain's tables.

Parameters:
  Prefix:
    Type: String
  ApiLogsArn:
    Type: String
  IndexerLogsArn:
    Type: String
  BudgetTableArn:
    Type: String
  LoginsTableArn:
    Type: String
    Default: ""
  NodeUrlArn:
    Type: String
  KmsKeyArn:
    Type: String
  InVpc:
    Type: String
    AllowedValues: ["true", "false"]
  PermissionsBoundaryArn:
    Type: String
  CreateOperatorPolicy:
    Type: String
    AllowedValues: ["true", "false"]

Conditions:
  HasLogins: !Not [!Equals [!Ref LoginsTableArn, ""]]
  HasNodeSecret: !Not [!Equals [!Ref NodeUrlArn, ""]]
  HasKey: !Not [!Equals [!Ref KmsKeyArn, ""]]
  HasVpc: !Equals [!Ref InVpc, "true"]
  HasBoundary: !Not [!Equals [!Ref PermissionsBoundaryArn, ""]]
  HasOperator: !Equals [!Ref CreateOperatorPolicy, "true"]

Resources:
  ApiRole:
    Type: AWS::IAM::Role
    Properties:
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: lambda.amazonaws.com}
            Action: sts:AssumeRole
      Policies:
        - PolicyName: own-tables-and-logs
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action:
                  - dynamodb:BatchGetItem
                  - dynamodb:GetItem
                  - dynamodb:Query
                  - dynamodb:Scan
                Resource:
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-transactions
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-documents
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-index
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-index/index/*
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !Ref ApiLogsArn
        - PolicyName: count-spending
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: dynamodb:UpdateItem
                Resource: !Ref BudgetTableArn

  IndexerRole:
    Type: AWS::IAM::Role
    Properties:
      PermissionsBoundary: !If [HasBoundary, !Ref PermissionsBoundaryArn, !Ref AWS::NoValue]
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: lambda.amazonaws.com}
            Action: sts:AssumeRole
      Policies:
        - PolicyName: own-tables-and-logs
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action:
                  - dynamodb:BatchGetItem
                  - dynamodb:BatchWriteItem
                  - dynamodb:ConditionCheckItem
                  - dynamodb:DeleteItem
                  - dynamodb:GetItem
                  - dynamodb:PutItem
                  - dynamodb:Query
                  - dynamodb:Scan
                  - dynamodb:UpdateItem
                Resource:
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-transactions
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-documents
                  - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-index
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !Ref IndexerLogsArn

  ReadNodeUrl:
    Type: AWS::IAM::Policy
    Condition: HasNodeSecret
    Properties:
      PolicyName: read-node-url
      Roles: [!Ref ApiRole, !Ref IndexerRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: ["secretsmanager:GetSecretValue", "ssm:GetParameter"]
            Resource: !Ref NodeUrlArn

  UseLogins:
    Type: AWS::IAM::Policy
    Condition: HasLogins
    Properties:
      PolicyName: use-logins
      Roles: [!Ref ApiRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchWriteItem
              - dynamodb:GetItem
              - dynamodb:Query
              - dynamodb:UpdateItem
            Resource: !Ref LoginsTableArn

  UseKey:
    Type: AWS::IAM::Policy
    Condition: HasKey
    Properties:
      PolicyName: use-key
      Roles: [!Ref ApiRole, !Ref IndexerRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action: kms:Decrypt
            Resource: !Ref KmsKeyArn

  JoinVpc:
    Type: AWS::IAM::Policy
    Condition: HasVpc
    Metadata:
      checkov:
        skip:
          - {id: CKV_AWS_111, comment: "Lambda needs these on every resource."}
    Properties:
      PolicyName: join-vpc
      Roles: [!Ref ApiRole, !Ref IndexerRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - ec2:AssignPrivateIpAddresses
              - ec2:CreateNetworkInterface
              - ec2:DeleteNetworkInterface
              - ec2:DescribeNetworkInterfaces
              - ec2:DescribeSubnets
              - ec2:UnassignPrivateIpAddresses
            Resource: "*"
          # Those are for Lambda itself. Only calls from the functions' code carry this key.
          - Effect: Deny
            Action: ec2:*
            Resource: "*"
            Condition: {"Null": {"lambda:SourceFunctionArn": "false"}}

  OperatorPolicy:
    Type: AWS::IAM::ManagedPolicy
    Condition: HasOperator
    Properties:
      Description: The command line's access to the resolver's tables.
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Action:
              - dynamodb:BatchGetItem
              - dynamodb:BatchWriteItem
              - dynamodb:ConditionCheckItem
              - dynamodb:DeleteItem
              - dynamodb:GetItem
              - dynamodb:PutItem
              - dynamodb:Query
              - dynamodb:Scan
              - dynamodb:UpdateItem
            Resource:
              - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-transactions
              - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-documents
              - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-index
              - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${Prefix}-index/index/*
          - !If
            - HasKey
            - Effect: Allow
              Action: kms:Decrypt
              Resource: !Ref KmsKeyArn
              Condition: {StringLike: {"kms:ViaService": "dynamodb.*"}}
            - !Ref AWS::NoValue

Outputs:
  ApiRoleArn:
    Value: !GetAtt ApiRole.Arn
  IndexerRoleArn:
    Value: !GetAtt IndexerRole.Arn
  OperatorPolicyArn:
    Condition: HasOperator
    Value: !Ref OperatorPolicy
