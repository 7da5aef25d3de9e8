//! Documents and filters over so few names and values that they often meet.

use fastrand::Rng;
use serde_json::{Value, json};

const NAMES: [&str; 7] = ["a", "a", "a", "b", "b", "0", "a.b"];
const STEPS: [&str; 9] = ["a", "a", "a", "a", "b", "b", "b", "0", "1"];

fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    random.choice(choices).unwrap().clone()
}

fn scalar(random: &mut Rng) -> Value {
    let long = "x".repeat(256);
    let common = [json!(null), json!(1), json!(2), json!("x"), json!("y"), json!(true)];
    #[rustfmt::skip]
    let rare = [
        json!(false), json!(1.0), json!(-0.0), json!(0), json!(-1.5), json!(1e300), json!(u64::MAX),
        json!(9_007_199_254_740_992_i64), json!(9_007_199_254_740_993_i64), json!(""), json!("xy"),
        json!("X"), json!("é"), json!("x\0"), json!(long), json!(long.clone() + "x"), json!(long + "y"),
    ];
    if random.u8(..3) == 0 { pick(random, &rare) } else { pick(random, &common) }
}

fn object(random: &mut Rng, depth: u8) -> Value {
    (0..random.u8(..4)).map(|_| (pick(random, &NAMES), value(random, depth))).collect()
}

fn value(random: &mut Rng, depth: u8) -> Value {
    match random.u8(..if depth == 0 { 3 } else { 10 }) {
        0..3 => scalar(random),
        3..6 => object(random, depth - 1),
        6..8 => (0..random.u8(..4)).map(|_| object(random, depth - 1)).collect(),
        _ => (0..random.u8(..3)).map(|_| value(random, depth - 1)).collect(),
    }
}

pub fn document(random: &mut Rng, did: &str) -> Value {
    let mut document = json!({"id": did, "a": value(random, 3)});
    match random.u8(..12) {
        // More objects than have a row of their own, and the last ones differ from the rest.
        0 => {
            document["b"] = (0..66)
                .map(|at| if at < 62 { json!({"b": 2}) } else { object(random, 1) })
                .collect()
        }
        1..8 => document["b"] = value(random, 3),
        _ => {}
    }
    document
}

fn operators(random: &mut Rng, depth: u8) -> Value {
    let operand = if random.u8(..5) == 0 { value(random, 1) } else { scalar(random) };
    match random.u8(..if depth == 0 { 12 } else { 18 }) {
        0..3 => json!({pick(random, &["$eq", "$eq", "$ne"]): operand}),
        3..5 => json!({pick(random, &["$gt", "$gte", "$lt", "$lte"]): operand}),
        5 => json!({pick(random, &["$in", "$nin", "$all"]): [operand, scalar(random)]}),
        6 => json!({"$exists": random.bool()}),
        7 => {
            let types =
                ["null", "int", "long", "double", "number", "string", "object", "array", "bool"];
            json!({"$type": pick(random, &types)})
        }
        8 => json!({"$size": random.u8(..3)}),
        9 => json!({"$mod": [2, random.u8(..2)]}),
        10 => {
            json!({"$regex": pick(random, &["^x", "y$", "^$"]), "$options": pick(random, &["", "i"])})
        }
        11 => json!({"$eq": null}),
        12 => json!({"$not": operators(random, depth - 1)}),
        13 => json!({"$elemMatch": operators(random, depth - 1)}),
        _ => json!({"$elemMatch": filter(random, depth - 1)}),
    }
}

pub fn filter(random: &mut Rng, depth: u8) -> Value {
    match random.u8(..if depth == 0 { 15 } else { 20 }) {
        0 => json!({}),
        1..15 => {
            let length = pick(random, &[1, 1, 1, 2, 2, 2, 3, 3, 4]);
            let path = Vec::from_iter((0..length).map(|_| pick(random, &STEPS)));
            json!({path.join("."): operators(random, depth)})
        }
        _ => {
            json!({pick(random, &["$and", "$or", "$nor"]): [filter(random, depth - 1), filter(random, depth - 1)]})
        }
    }
}
