//! The public networks. A private chain can take their ids, but not their genesis.

use alloy_primitives::hex;

use crate::did::BlockHash;

const MAINNET_GENESIS: [u8; 32] =
    hex!("7d0702054ad68913eff9137dfa0b0b6ff701d55062359deacad14859561f5567");
const TESTNET_GENESIS: [u8; 32] =
    hex!("3d0f9da9320556f6d58129419e041de28cf515eedc6b59f8dae49df98e3f943c");

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, derive_more::Display)]
#[display(rename_all = "lowercase")]
pub enum Network {
    Mainnet,
    Testnet,
    /// Any other chain, or none.
    #[default]
    Private,
}

impl Network {
    pub fn of(genesis: BlockHash) -> Self {
        match genesis.into() {
            MAINNET_GENESIS => Self::Mainnet,
            TESTNET_GENESIS => Self::Testnet,
            _ => Self::Private,
        }
    }

    pub fn chain_id(self) -> Option<u64> {
        match self {
            Self::Mainnet => Some(22),
            Self::Testnet => Some(23),
            Self::Private => None,
        }
    }

    /// The last block of transactions migrated from the earlier chain, whose `previousTxid` links
    /// to nothing. A node uses mainnet's value unless it is configured otherwise.
    pub fn last_migrated_block(self) -> u64 {
        match self {
            Self::Testnet => 1,
            Self::Mainnet | Self::Private => 34_560,
        }
    }
}
