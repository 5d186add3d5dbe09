//! Merging one file's tree into another's, as MkDocs' `INHERIT` does.

use super::value::{Kind, Member, Value};
use std::collections::HashMap;

/// Marks a value and all inside it as written in the given ancestor.
pub(super) fn set_generation(value: &mut Value, generation: usize) {
    value.position.generation = generation;
    match &mut value.kind {
        Kind::List(items) => {
            for item in items {
                set_generation(item, generation);
            }
        }
        Kind::Map(members) => {
            for member in members {
                member.key_position.generation = generation;
                set_generation(&mut member.value, generation);
            }
        }
        _ => {}
    }
}

/// Maps are merged key by key, with the inherited keys first. Any other value of `own` stays.
pub(super) fn merge(own: &mut Value, inherited: Value) {
    let Kind::Map(own_members) = &mut own.kind else {
        return;
    };
    let Kind::Map(mut merged) = inherited.kind else {
        return;
    };
    let mut indexes = HashMap::new();
    for (index, member) in merged.iter().enumerate() {
        indexes.insert(member.key.clone(), index);
    }
    for member in own_members.drain(..) {
        match indexes.get(&member.key) {
            Some(&index) => {
                let Member { value, .. } = std::mem::replace(&mut merged[index], member);
                merge(&mut merged[index].value, value);
            }
            None => merged.push(member),
        }
    }
    *own_members = merged;
}
