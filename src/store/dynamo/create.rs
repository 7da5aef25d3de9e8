//! Creates the tables in an embedded store. `infra/` creates the same ones in AWS.

use aws_sdk_dynamodb::types::{
    AttributeDefinition, BillingMode, GlobalSecondaryIndex, KeySchemaElement, KeyType, Projection,
    ProjectionType, ScalarAttributeType,
};

use super::item::{PARTITION, SORT};
use super::table::{BY_CREDENTIAL_TYPE, BY_SERVICE_TYPE, Table};
use crate::store::{Result, Store};

impl Store {
    /// Creates those that do not exist yet.
    pub async fn create_tables(&self, tables: &[Table]) -> Result<()> {
        let key =
            |name, role| KeySchemaElement::builder().attribute_name(name).key_type(role).build();
        let string = |name| {
            AttributeDefinition::builder()
                .attribute_name(name)
                .attribute_type(ScalarAttributeType::S)
                .build()
        };
        for &table in tables {
            let mut create = self
                .client
                .create_table()
                .table_name(self.name(table))
                .billing_mode(BillingMode::PayPerRequest)
                .attribute_definitions(string(PARTITION)?)
                .key_schema(key(PARTITION, KeyType::Hash)?);
            if table.has_sort_key() {
                create = create
                    .attribute_definitions(string(SORT)?)
                    .key_schema(key(SORT, KeyType::Range)?);
            }
            if table == Table::Lookups {
                create = create.attribute_definitions(string("did")?);
                for gsi in [BY_SERVICE_TYPE, BY_CREDENTIAL_TYPE] {
                    let index = GlobalSecondaryIndex::builder()
                        .index_name(gsi.name)
                        .key_schema(key(gsi.partition, KeyType::Hash)?)
                        .key_schema(key("did", KeyType::Range)?)
                        .projection(
                            Projection::builder().projection_type(ProjectionType::KeysOnly).build(),
                        );
                    create = create
                        .attribute_definitions(string(gsi.partition)?)
                        .global_secondary_indexes(index.build()?);
                }
            }
            let Err(error) = create.send().await else { continue };
            let already_exists =
                error.as_service_error().is_some_and(|error| error.is_resource_in_use_exception());
            if !already_exists {
                return Err(error.into());
            }
        }
        Ok(())
    }
}
