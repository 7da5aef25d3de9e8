AWSTemplateFormatVersion: "2010-09-09"
Description: The resolver's alarms and dashboard.

Metadata:
  cfn-lint:
    config:
      ignore_checks: [W2001] # Nothing reads After.

Parameters:
  Prefix:
    Type: String
  ApiId:
    Type: String
  ApiFunctionName:
    Type: String
  FollowsChain:
    Type: String
    AllowedValues: ["true", "false"]
  IndexerMode:
    Type: String
    AllowedValues: [Continuous, EachMinute]
  CreateDashboard:
    Type: String
    AllowedValues: ["true", "false"]
  AlarmTopicArn:
    Type: String
  MaxLagBlocks:
    Type: Number
  RateLimit:
    Type: Number
  After:
    Description: Refers to optional resources that must come first. DependsOn takes no condition, and SAM drops Metadata.
    Type: String
    Default: ""

Conditions:
  HasTopic: !Not [!Equals [!Ref AlarmTopicArn, ""]]
  HasIndexer: !Equals [!Ref FollowsChain, "true"]
  ReportsLag: !And [!Condition HasIndexer, !Equals [!Ref IndexerMode, Continuous]]
  HasDashboard: !Equals [!Ref CreateDashboard, "true"]

Resources:
  SyncLag:
    Type: AWS::CloudWatch::Alarm
    Condition: ReportsLag
    Properties:
      AlarmDescription: The index trails the node, or the indexer reports nothing. Answers may be stale.
      Namespace: ElastosDidResolver
      MetricName: SyncLag
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref MaxLagBlocks
      TreatMissingData: breaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  ChainStalled:
    Type: AWS::CloudWatch::Alarm
    Condition: HasIndexer
    Properties:
      AlarmDescription: The newest indexed block is old, or the indexer reports nothing. A frozen node shows no lag, but shows here.
      Namespace: ElastosDidResolver
      MetricName: IndexAge
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 5
      ComparisonOperator: GreaterThanThreshold
      Threshold: 120
      TreatMissingData: breaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  NodesDisagree:
    Type: AWS::CloudWatch::Alarm
    Condition: HasIndexer
    Properties:
      AlarmDescription: A node has another settled block than the index. One of the nodes is dishonest or on a fork.
      Namespace: ElastosDidResolver
      MetricName: Disagreements
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Maximum
      Period: 60
      # Agreement is silence, and so is a minute in which no run ends. It takes five to clear.
      EvaluationPeriods: 5
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  Undecodable:
    Type: AWS::CloudWatch::Alarm
    Condition: HasIndexer
    Properties:
      AlarmDescription: The chain accepted a transaction that cannot be decoded. Its DID gives an error.
      Namespace: ElastosDidResolver
      MetricName: Undecodable
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  CallErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Calls fail with internal errors. JSON-RPC sends those with HTTP 200.
      Namespace: ElastosDidResolver
      MetricName: Errors
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  Unavailable:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Neither the index nor a node can answer some calls.
      Namespace: ElastosDidResolver
      MetricName: Unavailable
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  GatewayErrors:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: API Gateway answers 5xx itself, since it gets no answer from the function.
      Namespace: ElastosDidResolver
      MetricName: GatewayErrors
      Dimensions: [{Name: ApiId, Value: !Ref ApiId}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  Crashes:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API function crashes or times out.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref ApiFunctionName}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  Throttles:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The API function is at its concurrency limit.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{Name: FunctionName, Value: !Ref ApiFunctionName}]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  BudgetSpent:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Callers have spent DailyBudget, so only ordinary resolves and logins are served until midnight UTC.
      Namespace: ElastosDidResolver
      MetricName: BudgetSpent
      Dimensions: [{Name: Store, Value: !Ref Prefix}]
      Statistic: Sum
      Period: 60
      # Only a request reports it, so it must outlast a quiet while.
      EvaluationPeriods: 60
      DatapointsToAlarm: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  # A flood of cheap requests takes hours to spend the budget.
  Traffic:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Requests come at more than half of RateLimit.
      Metrics:
        - Id: requests
          ReturnData: false
          MetricStat:
            Stat: Sum
            Period: 60
            Metric: {Namespace: AWS/ApiGateway, MetricName: Count, Dimensions: [{Name: ApiId, Value: !Ref ApiId}]}
        - {Id: doubled, ReturnData: true, Expression: "2 * requests / 60"}
      EvaluationPeriods: 5
      DatapointsToAlarm: 3
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref RateLimit
      TreatMissingData: notBreaching
      AlarmActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]
      OKActions: !If [HasTopic, [!Ref AlarmTopicArn], !Ref AWS::NoValue]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Condition: HasDashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Calls by method", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
             "metrics": [[{"id": "e", "expression": "SEARCH('{ElastosDidResolver,Method,Store} Store=\"${Prefix}\" MetricName=\"Calls\"', 'Sum', 60)"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Errors by method", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
             "metrics": [[{"id": "e", "expression": "SEARCH('{ElastosDidResolver,Method,Store} Store=\"${Prefix}\" MetricName=\"Errors\"', 'Sum', 60)"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Latency by method, p99", "region": "${AWS::Region}", "stat": "p99", "period": 60,
             "metrics": [[{"id": "e", "expression": "SEARCH('{ElastosDidResolver,Method,Store} Store=\"${Prefix}\" MetricName=\"Latency\"', 'p99', 60)"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Sync lag in blocks, and the index's age in seconds", "region": "${AWS::Region}", "stat": "Maximum", "period": 60,
             "metrics": [["ElastosDidResolver", "SyncLag", "Store", "${Prefix}"], ["ElastosDidResolver", "IndexAge", "Store", "${Prefix}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Gateway requests", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
             "metrics": [
               ["AWS/ApiGateway", "Count", "ApiId", "${ApiId}"],
               ["AWS/ApiGateway", "4xx", "ApiId", "${ApiId}"],
               ["AWS/ApiGateway", "5xx", "ApiId", "${ApiId}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
             "title": "Read units", "region": "${AWS::Region}", "stat": "Sum", "period": 60,
             "metrics": [
               ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${Prefix}-transactions"],
               ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${Prefix}-documents"],
               ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${Prefix}-index"],
               ["AWS/DynamoDB", "ConsumedReadCapacityUnits", "TableName", "${Prefix}-logins"]]}}
        ]}
