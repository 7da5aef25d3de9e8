AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Resolves, searches and verifies Elastos DIDs.

Metadata:
  cfn-lint:
    config:
      ignore_checks:
        - WS1000 # X-Ray would bill for traces that the functions add no spans to.
        - WS1004 # The rule does not see log groups that LoggingConfig names.
        - ES1007 # A lost schedule event needs no queue: the next one does its work.
        - ES4000 # The same.

Parameters:
  NodeUrl:
    Description: >-
      EID nodes of one chain, separated by commas, in order of preference.
      Leave it empty to fill the tables with `did-resolver import`.
    Type: String
    Default: ""
    NoEcho: true
    AllowedPattern: "^(https?://.+)?$"
  NodeUrlArn:
    Description: A secret in Secrets Manager, or a parameter in Parameter Store, that holds NodeUrl's value.
    Type: String
    Default: ""
    AllowedPattern: "^(arn:[a-z-]+:(secretsmanager:[a-z0-9-]+:[0-9]{12}:secret:.+-[A-Za-z0-9]{6}|ssm:[a-z0-9-]+:[0-9]{12}:parameter/.+))?$"
  TrustBlocks:
    Description: Blocks that the indexer takes on a node's word if they cannot be checked, as N, N-M or N- separated by commas.
    Type: String
    Default: ""
    AllowedPattern: "^([0-9]{1,18}(-[0-9]{0,18})?(,[0-9]{1,18}(-[0-9]{0,18})?)*)?$"
  EveryBlock:
    Description: Whether the indexer reads even the blocks that leave the chain's state as it was.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  IndexerState:
    Description: DISABLED pauses the indexer, for seeding or repairing the tables.
    Type: String
    Default: ENABLED
    AllowedValues: [ENABLED, DISABLED]
  IndexerMode:
    Description: Continuous follows each block. EachMinute reads to the head once a minute and stops, which costs less.
    Type: String
    Default: Continuous
    AllowedValues: [Continuous, EachMinute]
  IndexerMemorySize:
    Description: The indexer's memory in MB, which also sets its share of a processor.
    Type: Number
    Default: 128
    MinValue: 128
    MaxValue: 10240
  AllowStale:
    Description: Whether the tables answer before a first sync or an import has filled them.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  MaxAge:
    Description: Seconds past which a stale index gives an error instead of an answer. Empty means 600, and none means never.
    Type: String
    Default: ""
    AllowedPattern: "^([0-9]{0,9}|none)$"
  Forward:
    Description: Whether the methods that send and follow a transaction are passed on to the node.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  Logins:
    Description: Whether /v1/logins is served, with a table of its own.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  Realms:
    Description: With Logins, the only realms whose logins are served, with commas between them. Empty means any.
    Type: String
    Default: ""
    AllowedPattern: "^$|^.*[^, ].*$"
    MaxLength: 2000
  TablePrefix:
    Description: What the tables' names start with. Empty means the stack's name.
    Type: String
    Default: ""
    AllowedPattern: "^[A-Za-z0-9_.-]{0,200}$"
  CreateTables:
    Description: Set to false to use tables that exist, such as restored ones.
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
  Architecture:
    Description: The functions' processor. Set it in samconfig.toml, where `sam build` reads it too.
    Type: String
    Default: x86_64
    AllowedValues: [x86_64, arm64]
  MemorySize:
    Description: The API function's memory in MB, which also sets its share of a processor.
    Type: Number
    Default: 1024
    MinValue: 512
    MaxValue: 10240
  ScanMegabytes:
    Description: How much the searches of one request may scan or skip.
    Type: Number
    Default: 512
    MinValue: 1
  DailyBudget:
    Description: >-
      The dollars that callers may cost in a day. Past it, only ordinary resolves and logins are served
      until midnight UTC. none lifts it.
    Type: String
    Default: "5"
    AllowedPattern: "^([0-9]{1,9}([.][0-9]{1,9})?|none)$"
  RateLimit:
    Description: Requests a second that API Gateway lets through.
    Type: Number
    Default: 100
    MinValue: 1
  BurstLimit:
    Description: Requests that API Gateway lets through at once.
    Type: Number
    Default: 200
    MinValue: 1
  MaxConcurrency:
    Description: The most copies of the API function. 0 reserves none, as a new account's quota requires.
    Type: Number
    Default: 0
    MinValue: 0
  MaxReadUnits:
    Description: The most read units a second of each table and index. Searches pace themselves to half of it.
    Type: Number
    Default: 10000
    MinValue: 1
  MaxWriteUnits:
    Description: The most write units a second of each of the chain's tables and indexes.
    Type: Number
    Default: 4000
    MinValue: 1
  MaxLoginWriteUnits:
    Description: The most write units a second of the logins table, which any caller can cause writes to.
    Type: Number
    Default: 500
    MinValue: 1
  LogRetentionDays:
    Description: How long logs are kept.
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1827, 3653]
  AlarmTopicArn:
    Description: An SNS topic that hears of alarms. Optional.
    Type: String
    Default: ""
  MaxLagBlocks:
    Description: The lag, in blocks, at which the alarm fires. Only a Continuous indexer has that alarm.
    Type: Number
    Default: 24
    MinValue: 1
  Dashboard:
    Description: Whether to create a CloudWatch dashboard, which has a monthly price.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  DomainName:
    Description: A custom domain. Optional.
    Type: String
    Default: ""
  CertificateArn:
    Description: The domain's ACM certificate, in this region. With Edge and no EdgeCertificateArn, it must be in us-east-1.
    Type: String
    Default: ""
  EdgeCertificateArn:
    Description: The domain's certificate in us-east-1, for CloudFront. A stack elsewhere needs it to keep both ways open.
    Type: String
    Default: ""
    AllowedPattern: "^(arn:[a-z-]+:acm:us-east-1:[0-9]{12}:certificate/.+)?$"
  HostedZoneId:
    Description: The Route 53 zone to add the domain to. Optional.
    Type: String
    Default: ""
  Rollout:
    Description: How traffic moves to a new version that has passed its smoke test. None replaces the function at once, untested.
    Type: String
    Default: None
    AllowedValues: [None, AllAtOnce, Canary10Percent5Minutes, Canary10Percent30Minutes, Linear10PercentEvery1Minute]
  Edge:
    Description: >-
      Whether callers come through CloudFront and WAF, and no other way. prepare and leave keep both ways open:
      prepare sends callers to CloudFront, and leave sends them back to API Gateway.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false", prepare, leave]
  CallerRateLimit:
    Description: With Edge, the requests a minute that one IP address may send.
    Type: Number
    Default: 600
    MinValue: 10
  WebAclArn:
    Description: With Edge, a web ACL to use in place of ours. Outside us-east-1 it is required.
    Type: String
    Default: ""
  SubnetIds:
    Description: Subnets to run the functions in, for a private node. Optional.
    Type: CommaDelimitedList
    Default: ""
  SecurityGroupIds:
    Description: The functions' security groups in those subnets.
    Type: CommaDelimitedList
    Default: ""
  KmsKeyArn:
    Description: A key of your own for the tables, the logs and the functions' settings. Optional.
    Type: String
    Default: ""
  PermissionsBoundaryArn:
    Description: A policy that bounds every role of the stack. Optional.
    Type: String
    Default: ""
  DeletionProtection:
    Description: Whether the tables refuse to be deleted. Turn it on once the stack exists.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  CreateOperatorPolicy:
    Description: Whether to create a policy for whoever runs `did-resolver import` and `check`.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]

Rules:
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs CertificateArn.
  OneSourceOfNodes:
    Assertions:
      - Assert: !Or [!Equals [!Ref NodeUrl, ""], !Equals [!Ref NodeUrlArn, ""]]
        AssertDescription: Give NodeUrl or NodeUrlArn, not both. NodeUrl="" clears an earlier value.
  EdgeNeedsWebAcl:
    RuleCondition: !Not [!Equals [!Ref Edge, "false"]]
    Assertions:
      - Assert: !Or [!Equals [!Ref AWS::Region, us-east-1], !Not [!Equals [!Ref WebAclArn, ""]]]
        AssertDescription: Outside us-east-1, deploy infra/firewall.yaml there and give its WebAclArn.
  LeavingNeedsBothCertificates:
    RuleCondition: !And [!Equals [!Ref Edge, leave], !Not [!Equals [!Ref DomainName, ""]]]
    Assertions:
      - Assert: !Or [!Equals [!Ref AWS::Region, us-east-1], !Not [!Equals [!Ref EdgeCertificateArn, ""]]]
        AssertDescription: Outside us-east-1, give this region's certificate as CertificateArn, and CloudFront's as EdgeCertificateArn.
  MaxAgeOutlastsAMinute:
    RuleCondition: !Equals [!Ref IndexerMode, EachMinute]
    Assertions:
      # A rule cannot compare numbers.
      - Assert: !Not
          - !Contains
            - ["1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13", "14", "15", "16", "17", "18", "19", "20", "21", "22",
               "23", "24", "25", "26", "27", "28", "29", "30", "31", "32", "33", "34", "35", "36", "37", "38", "39", "40", "41", "42", "43", "44",
               "45", "46", "47", "48", "49", "50", "51", "52", "53", "54", "55", "56", "57", "58", "59", "60", "61", "62", "63", "64", "65"]
            - !Ref MaxAge
        AssertDescription: With EachMinute the index is up to 65 seconds old, so a MaxAge of 1 to 65 would fail searches every minute.
  SubnetsNeedSecurityGroups:
    RuleCondition: !Not [!Contains [!Ref SubnetIds, ""]]
    Assertions:
      - Assert: !Not [!Contains [!Ref SecurityGroupIds, ""]]
        AssertDescription: SubnetIds needs SecurityGroupIds.

Conditions:
  HasNode: !Not [!Equals [!Join ["", [!Ref NodeUrl, !Ref NodeUrlArn]], ""]]
  HasLogins: !Equals [!Ref Logins, "true"]
  HasPrefix: !Not [!Equals [!Ref TablePrefix, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasEdge: !Not [!Equals [!Ref Edge, "false"]]
  ClosesOrigin: !Equals [!Ref Edge, "true"]
  LeadsToEdge: !Or [!Condition ClosesOrigin, !Equals [!Ref Edge, prepare]]
  HasEdgeCertificate: !Not [!Equals [!Ref EdgeCertificateArn, ""]]
  # Otherwise CertificateArn is CloudFront's, from another region, and API Gateway cannot use it.
  HasRegionalCertificate: !Or [!Not [!Condition HasEdge], !Condition HasEdgeCertificate, !Equals [!Ref AWS::Region, us-east-1]]
  HasRegionalDomain: !And [!Not [!Condition ClosesOrigin], !Condition HasRegionalCertificate]
  HasKey: !Not [!Equals [!Ref KmsKeyArn, ""]]
  HasVpc: !Not [!Equals [!Join ["", !Ref SubnetIds], ""]]
  HasRollout: !Not [!Equals [!Ref Rollout, None]]
  CreatesTables: !Equals [!Ref CreateTables, "true"]
  CreatesFirewall: !And [!Condition HasEdge, !Equals [!Ref WebAclArn, ""]]
  CreatesOperatorPolicy: !Equals [!Ref CreateOperatorPolicy, "true"]
  CapsConcurrency: !Not [!Equals [!Ref MaxConcurrency, 0]]

Globals:
  Function:
    Runtime: provided.al2023
    Handler: bootstrap
    Architectures: [!Ref Architecture]
    KmsKeyArn: !If [HasKey, !Ref KmsKeyArn, !Ref AWS::NoValue]
    VpcConfig: !If [HasVpc, {SubnetIds: !Ref SubnetIds, SecurityGroupIds: !Ref SecurityGroupIds}, !Ref AWS::NoValue]
    Environment:
      Variables:
        DID_RESOLVER_TABLE_PREFIX: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        DID_RESOLVER_NODE_URL: !Ref NodeUrl
        DID_RESOLVER_NODE_URL_ARN: !Ref NodeUrlArn
        # Empty in AWS. `sam local` sets only the variables that a template declares.
        AWS_ENDPOINT_URL_DYNAMODB: ""

Resources:
  Tables:
    Type: AWS::Serverless::Application
    Condition: CreatesTables
    # Last of all. Once this stack is complete, its parent's rollback would keep the tables, in the next try's way.
    # The smoke test can do without them, since it runs only on updates.
    DependsOn: Monitoring
    Properties:
      Location: infra/tables.yaml
      Parameters:
        Prefix: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        MaxReadUnits: !Ref MaxReadUnits
        MaxWriteUnits: !Ref MaxWriteUnits
        KmsKeyArn: !Ref KmsKeyArn
        DeletionProtection: !Ref DeletionProtection
        After: !If [HasNode, !Sub "${IndexerFunctionEachMinutePermission} ${IndexerFunctionEventInvokeConfig}", ""]

  LoginsTable:
    Type: AWS::Serverless::Application
    Condition: HasLogins
    Properties:
      Location: infra/logins.yaml
      Parameters:
        Prefix: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        MaxReadUnits: !Ref MaxReadUnits
        MaxWriteUnits: !Ref MaxLoginWriteUnits
        KmsKeyArn: !Ref KmsKeyArn

  BudgetTable:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/budget.yaml
      Parameters:
        Prefix: !Ref AWS::StackName
        KmsKeyArn: !Ref KmsKeyArn

  Roles:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/roles.yaml
      Parameters:
        Prefix: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        ApiLogsArn: !GetAtt ApiLogs.Arn
        IndexerLogsArn: !GetAtt IndexerLogs.Arn
        BudgetTableArn: !GetAtt BudgetTable.Outputs.TableArn
        LoginsTableArn: !If [HasLogins, !GetAtt LoginsTable.Outputs.TableArn, ""]
        NodeUrlArn: !Ref NodeUrlArn
        KmsKeyArn: !Ref KmsKeyArn
        InVpc: !If [HasVpc, "true", "false"]
        PermissionsBoundaryArn: !Ref PermissionsBoundaryArn
        CreateOperatorPolicy: !Ref CreateOperatorPolicy

  # It has no CORS setting, which would override the function's headers.
  HttpApi:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref RateLimit
        ThrottlingBurstLimit: !Ref BurstLimit
      # The Url output, for a login's callback. In the function's environment it would be a cycle.
      StageVariables:
        PublicUrl: !If
          - HasDomain
          - !Sub https://${DomainName}/
          - !If
            - LeadsToEdge
            - !Sub https://${Cdn.Outputs.Host}/
            - !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}/
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        Format: >-
          {"requestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","status":"$context.status","ms":"$context.responseLatency","api":"$context.apiId","error":"$context.error.message","integrationError":"$context.integrationErrorMessage"}
      # Not an event of the function: SAM would route to its own alias, which does not follow
      # changes to parameters.
      DefinitionBody:
        openapi: 3.0.1
        info: {title: !Ref AWS::StackName, version: "1.0"}
        paths:
          $default:
            x-amazon-apigateway-any-method:
              isDefaultRoute: true
              responses: {}
              x-amazon-apigateway-integration:
                type: aws_proxy
                httpMethod: POST
                payloadFormatVersion: "2.0"
                uri: !If
                  - HasRollout
                  - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${GradualRollout.Outputs.AliasArn}/invocations
                  - !Sub arn:${AWS::Partition}:apigateway:${AWS::Region}:lambda:path/2015-03-31/functions/${ApiFunction.Arn}/invocations

  ApiFunctionEveryRoutePermission:
    Type: AWS::Lambda::Permission
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !If [HasRollout, !GetAtt GradualRollout.Outputs.AliasArn, !Ref ApiFunction]
      Principal: apigateway.amazonaws.com
      SourceArn: !Sub arn:${AWS::Partition}:execute-api:${AWS::Region}:${AWS::AccountId}:${HttpApi}/*/*

  ApiFunction:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: did-resolver-api
    Properties:
      CodeUri: .
      MemorySize: !Ref MemorySize
      Timeout: 29
      Role: !GetAtt Roles.Outputs.ApiRoleArn
      ReservedConcurrentExecutions: !If [CapsConcurrency, !Ref MaxConcurrency, !Ref AWS::NoValue]
      LoggingConfig:
        LogFormat: JSON
        LogGroup: !Ref ApiLogs
        # Lambda then adds lines of its own only to an invocation that fails.
        SystemLogLevel: WARN
      # Its versions tell a rollout that the code has changed.
      AutoPublishAlias: code
      Environment:
        Variables:
          DID_RESOLVER_ALLOW_STALE: !Ref AllowStale
          DID_RESOLVER_DAILY_BUDGET: !Ref DailyBudget
          # Stacks that share the chain's tables each have a budget of their own.
          DID_RESOLVER_BUDGET_PREFIX: !Ref AWS::StackName
          DID_RESOLVER_FORWARD: !Ref Forward
          DID_RESOLVER_LOGINS: !Ref Logins
          DID_RESOLVER_REALMS: !Ref Realms
          # Empty in AWS, where the stage variable gives it. It is declared for `sam local`.
          DID_RESOLVER_PUBLIC_URL: ""
          DID_RESOLVER_MAX_AGE: !Ref MaxAge
          DID_RESOLVER_MAX_READ_UNITS: !Ref MaxReadUnits
          DID_RESOLVER_SCAN_MB: !Ref ScanMegabytes
          DID_RESOLVER_ORIGIN_SECRET: !If [ClosesOrigin, !Sub "{{resolve:secretsmanager:${OriginSecret}}}", ""]

  IndexerFunction:
    Type: AWS::Serverless::Function
    Condition: HasNode
    # Just before the tables, since its runs fail until they exist.
    DependsOn: Monitoring
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: did-resolver-indexer
    Properties:
      CodeUri: .
      MemorySize: !Ref IndexerMemorySize
      Timeout: 90
      Role: !GetAtt Roles.Outputs.IndexerRoleArn
      LoggingConfig:
        LogFormat: JSON
        LogGroup: !Ref IndexerLogs
      Environment:
        Variables:
          DID_RESOLVER_INDEXER_MODE: !Ref IndexerMode
          DID_RESOLVER_TRUST_BLOCKS: !Ref TrustBlocks
          DID_RESOLVER_EVERY_BLOCK: !Ref EveryBlock
      # The next minute's run takes the place of a retry.
      EventInvokeConfig:
        MaximumRetryAttempts: 0
        MaximumEventAgeInSeconds: 60
      Events:
        EachMinute:
          Type: Schedule
          Properties:
            Schedule: rate(1 minute)
            State: !Ref IndexerState

  ApiLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
      KmsKeyId: !If [HasKey, !Ref KmsKeyArn, !Ref AWS::NoValue]

  IndexerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
      KmsKeyId: !If [HasKey, !Ref KmsKeyArn, !Ref AWS::NoValue]

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays
      KmsKeyId: !If [HasKey, !Ref KmsKeyArn, !Ref AWS::NoValue]

  Metrics:
    Type: AWS::Serverless::Application
    Properties:
      Location: infra/metrics.yaml
      Parameters:
        ApiLogs: !Ref ApiLogs
        AccessLogs: !Ref AccessLogs

  Monitoring:
    Type: AWS::Serverless::Application
    # After all that serves callers, so that the indexer and the tables need wait only for this.
    DependsOn: [ApiFunctionAliascode, ApiFunctionEveryRoutePermission, HttpApiApiGatewayDefaultStage, Metrics]
    Properties:
      Location: infra/monitoring.yaml
      Parameters:
        Prefix: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        ApiId: !Ref HttpApi
        ApiFunctionName: !Ref ApiFunction
        FollowsChain: !If [HasNode, "true", "false"]
        IndexerMode: !Ref IndexerMode
        CreateDashboard: !Ref Dashboard
        AlarmTopicArn: !Ref AlarmTopicArn
        MaxLagBlocks: !Ref MaxLagBlocks
        RateLimit: !Ref RateLimit
        After: !Join [" ", [!If [HasEdge, !Ref Cdn, ""], !If [HasDomain, !Ref Domain, ""]]]

  GradualRollout:
    Type: AWS::Serverless::Application
    Condition: HasRollout
    Properties:
      Location: infra/rollout.yaml
      Parameters:
        Pace: !Ref Rollout
        Prefix: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
        ApiFunctionName: !Ref ApiFunction
        ApiLogs: !Ref ApiLogs
        OriginSecretArn: !If [HasEdge, !Ref OriginSecret, ""]
        KmsKeyArn: !Ref KmsKeyArn
        PermissionsBoundaryArn: !Ref PermissionsBoundaryArn
        LogRetentionDays: !Ref LogRetentionDays
        Code: !Ref ApiFunction.Version
        Settings: !Join
          - " "
          - - !Sub ${NodeUrl} ${NodeUrlArn} ${AllowStale} ${MaxAge} ${Forward} ${Logins} ${Realms} ${TablePrefix}
            - !Sub ${Architecture} ${MemorySize} ${ScanMegabytes} ${MaxReadUnits} ${Edge} ${KmsKeyArn} ${DailyBudget}
            - !Join [" ", !Ref SubnetIds]
            - !Join [" ", !Ref SecurityGroupIds]

  # CloudFront sends it, and the API function serves no request without it.
  OriginSecret:
    Type: AWS::SecretsManager::Secret
    Condition: HasEdge
    DeletionPolicy: Delete
    UpdateReplacePolicy: Delete
    Properties:
      GenerateSecretString: {ExcludePunctuation: true}
      KmsKeyId: !If [HasKey, !Ref KmsKeyArn, !Ref AWS::NoValue]

  Firewall:
    Type: AWS::Serverless::Application
    Condition: CreatesFirewall
    Properties:
      Location: infra/firewall.yaml
      Parameters:
        CallerRateLimit: !Ref CallerRateLimit

  Cdn:
    Type: AWS::Serverless::Application
    Condition: HasEdge
    Properties:
      Location: infra/cdn.yaml
      Parameters:
        ApiId: !Ref HttpApi
        OriginSecretArn: !Ref OriginSecret
        WebAclArn: !If [CreatesFirewall, !GetAtt Firewall.Outputs.WebAclArn, !Ref WebAclArn]
        DomainName: !Ref DomainName
        CertificateArn: !If [HasEdgeCertificate, !Ref EdgeCertificateArn, !Ref CertificateArn]

  Domain:
    Type: AWS::Serverless::Application
    Condition: HasDomain
    Properties:
      Location: infra/domain.yaml
      Parameters:
        ApiId: !Ref HttpApi
        Stage: !Ref HttpApi.Stage
        DomainName: !Ref DomainName
        CertificateArn: !If [HasRegionalDomain, !Ref CertificateArn, ""]
        HostedZoneId: !Ref HostedZoneId
        CdnHost: !If [LeadsToEdge, !GetAtt Cdn.Outputs.Host, ""]

Outputs:
  Url:
    Description: The resolver's endpoint.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/
      - !If
        - LeadsToEdge
        - !Sub https://${Cdn.Outputs.Host}/
        - !Sub https://${HttpApi}.execute-api.${AWS::Region}.${AWS::URLSuffix}/
  TablePrefix:
    Description: For `did-resolver --table-prefix`.
    Value: !If [HasPrefix, !Ref TablePrefix, !Ref AWS::StackName]
  DomainTarget:
    Condition: HasDomain
    Description: Where the custom domain's DNS record must point.
    Value: !GetAtt Domain.Outputs.Target
  OperatorPolicyArn:
    Condition: CreatesOperatorPolicy
    Description: Attach it to whoever runs `did-resolver --table-prefix`.
    Value: !GetAtt Roles.Outputs.OperatorPolicyArn
