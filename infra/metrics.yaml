AWSTemplateFormatVersion: "2010-09-09"
Description: The API's metrics, taken from its logs. The function's are kept for the store, and for each method.

Parameters:
  ApiLogs:
    Type: String
  AccessLogs:
    Type: String

Resources:
  # API Gateway's metric 5xx also counts the function's answers, such as each 503 of /ready.
  GatewayErrors:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref AccessLogs
      FilterPattern: '{ $.status = "5*" && $.api = "*" && ($.error != "-" || $.integrationError != "-") }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: GatewayErrors, MetricValue: "1", Unit: Count,
           Dimensions: [{Key: ApiId, Value: $.api}]}

  Calls:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Calls >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Calls, MetricValue: $.Calls, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}]}

  CallsByMethod:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Calls >= 0 && $.Store = "*" && $.Method = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Calls, MetricValue: $.Calls, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}, {Key: Method, Value: $.Method}]}

  Refusals:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Refusals >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Refusals, MetricValue: $.Refusals, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}]}

  RefusalsByMethod:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Refusals >= 0 && $.Store = "*" && $.Method = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Refusals, MetricValue: $.Refusals, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}, {Key: Method, Value: $.Method}]}

  Unavailable:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Unavailable >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Unavailable, MetricValue: $.Unavailable, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}]}

  UnavailableByMethod:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Unavailable >= 0 && $.Store = "*" && $.Method = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Unavailable, MetricValue: $.Unavailable, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}, {Key: Method, Value: $.Method}]}

  Errors:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Errors >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Errors, MetricValue: $.Errors, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}]}

  ErrorsByMethod:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Errors >= 0 && $.Store = "*" && $.Method = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Errors, MetricValue: $.Errors, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}, {Key: Method, Value: $.Method}]}

  BudgetSpent:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.BudgetSpent >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: BudgetSpent, MetricValue: $.BudgetSpent, Unit: Count,
           Dimensions: [{Key: Store, Value: $.Store}]}

  Latency:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Latency >= 0 && $.Store = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Latency, MetricValue: $.Latency, Unit: Milliseconds,
           Dimensions: [{Key: Store, Value: $.Store}]}

  LatencyByMethod:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.Latency >= 0 && $.Store = "*" && $.Method = "*" }'
      MetricTransformations:
        - {MetricNamespace: ElastosDidResolver, MetricName: Latency, MetricValue: $.Latency, Unit: Milliseconds,
           Dimensions: [{Key: Store, Value: $.Store}, {Key: Method, Value: $.Method}]}
