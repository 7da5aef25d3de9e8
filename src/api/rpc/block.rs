//! The block identifier of [EIP-1898](https://eips.ethereum.org/EIPS/eip-1898).

use crate::api::error::{CONFLICT, INVALID_TYPE, INVALID_VALUE, REQUIRED};
use crate::api::fields::Field;
use crate::did::Quantity;
use crate::resolver::BlockId;

/// `None` for the latest block, and also after a problem has been noted.
pub(super) fn read(field: Field<'_>) -> Option<BlockId> {
    match field.text.as_bytes().first() {
        Some(b'"') => by_name_or_number(&field),
        Some(b'{') => by_object(field),
        _ => field.refuse(INVALID_TYPE, "must be a Quantity, `latest`, `earliest` or an object"),
    }
}

fn by_name_or_number(field: &Field<'_>) -> Option<BlockId> {
    match field.string()?.as_str() {
        "latest" => None,
        "earliest" => Some(BlockId::Number(0)),
        text => match text.parse() {
            Ok(Quantity(number)) => Some(BlockId::Number(number)),
            Err(error) => field.refuse(
                INVALID_VALUE,
                format!("must be `latest`, `earliest` or a Quantity: {error}"),
            ),
        },
    }
}

fn by_object(field: Field<'_>) -> Option<BlockId> {
    let object = field.object()?;
    object.allow_only(&["blockNumber", "blockHash", "requireCanonical"]);
    let requirement = object.optional("requireCanonical");
    match (object.optional("blockNumber"), object.optional("blockHash")) {
        (Some(number), None) => {
            if let Some(requirement) = requirement {
                requirement.refuse::<()>(CONFLICT, "goes only with `blockHash`");
            }
            number.parse().map(|Quantity(number)| BlockId::Number(number))
        }
        (None, Some(hash)) => {
            let require_canonical = requirement.and_then(|field| field.boolean()).unwrap_or(false);
            Some(BlockId::Hash { hash: hash.parse()?, require_canonical })
        }
        (None, None) => object.field.refuse(REQUIRED, "needs `blockNumber` or `blockHash`"),
        _ => object.field.refuse(CONFLICT, "takes `blockNumber` or `blockHash`, not both"),
    }
}
