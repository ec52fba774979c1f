//! The description of a model file's keys, from which come both the reader's checks and the JSON Schema.

use super::keys;
use serde_json::{Map, Value, json};

pub(crate) struct Section {
    pub name: &'static str,
    pub keys: &'static [Key],
    /// The further keys for each value of `type`.
    pub variants: &'static [Variant],
}

pub(crate) struct Variant {
    pub name: &'static str,
    pub about: &'static str,
    pub keys: &'static [Key],
}

pub(crate) struct Key {
    pub name: &'static str,
    pub form: Form,
    pub about: &'static str,
    pub is_required: bool,
}

pub(crate) enum Form {
    /// A number, a quantity or a formula.
    Value,
    Text,
    Flag,
    Choice(&'static [&'static str]),
    /// With its length, or 0 for any.
    List(&'static Form, usize),
    /// A table with names of the user's choice.
    Named(&'static Form),
    Either(&'static [Form]),
    /// One of [`keys::SECTIONS`].
    Section(&'static str),
}

pub(crate) const fn optional(name: &'static str, form: Form, about: &'static str) -> Key {
    Key { name, form, about, is_required: false }
}

pub(crate) const fn required(name: &'static str, form: Form, about: &'static str) -> Key {
    Key { name, form, about, is_required: true }
}

/// The JSON Schema of the model file, for editors.
pub fn schema() -> Value {
    let definitions: Map<_, _> =
        keys::SECTIONS.iter().map(|section| (section.name.to_owned(), section.schema())).collect();
    let mut schema = json!({ "$schema": "http://json-schema.org/draft-07/schema#", "title": "Kreisel model file" });
    merge(&mut schema, keys::MODEL.schema());
    schema["definitions"] = definitions.into();
    schema
}

fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn object<'a>(keys: impl Iterator<Item = &'a Key> + Clone) -> Value {
    let property = |key: &Key| {
        let mut property = json!({ "description": key.about });
        merge(&mut property, key.form.schema());
        (key.name.to_owned(), property)
    };
    let required: Vec<_> = keys.clone().filter(|key| key.is_required).map(|key| key.name).collect();
    json!({ "type": "object", "properties": keys.map(property).collect::<Map<_, _>>(), "required": required, "additionalProperties": false })
}

impl Section {
    fn schema(&self) -> Value {
        let variant = |variant: &Variant| {
            let mut schema = object(self.keys.iter().chain(variant.keys));
            schema["properties"]["type"] = json!({ "const": variant.name, "description": variant.about });
            schema
        };
        if self.variants.is_empty() {
            object(self.keys.iter())
        } else {
            json!({ "oneOf": self.variants.iter().map(variant).collect::<Vec<_>>() })
        }
    }
}

impl Form {
    fn schema(&self) -> Value {
        match self {
            Self::Value => json!({ "type": ["number", "string"] }),
            Self::Text => json!({ "type": "string" }),
            Self::Flag => json!({ "type": "boolean" }),
            Self::Choice(choices) => json!({ "enum": choices }),
            Self::List(form, 0) => json!({ "type": "array", "items": form.schema() }),
            Self::List(form, length) => {
                json!({ "type": "array", "items": form.schema(), "minItems": length, "maxItems": length })
            }
            Self::Named(form) => json!({ "type": "object", "additionalProperties": form.schema() }),
            Self::Either(forms) => json!({ "anyOf": forms.iter().map(Self::schema).collect::<Vec<_>>() }),
            Self::Section(name) => json!({ "allOf": [{ "$ref": format!("#/definitions/{name}") }] }),
        }
    }
}
