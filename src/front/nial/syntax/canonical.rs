//! The canonical form of parsed text, and the parse trees that programs get.

use knarr_runtime::primitives::Role;
use knarr_runtime::{Value, View};

use super::stream::{IDENTIFIER, INDENT, NEW_LINE, OUTDENT, Stream, WORD};
use super::token::{Class, Excerpt, Word, canonical_spelling};

const TREE: i64 = 100;
const NAME: i64 = 2;
const FRAGMENT: i64 = 9;

/// A parse tree as a value: `[100, [2, Scope, Name]]`, or `[100, [9, Scope, Tokens]]`.
///
/// It is plain data, so that it can be stored and compared, and no forged one can do harm.
pub struct Cast {
    pub tokens: Stream,
    /// The key of the scope whose locals it uses.
    pub scope: Option<u64>,
}

impl Cast {
    pub fn of(excerpt: &Excerpt, scope: Option<u64>) -> Self {
        Self { tokens: excerpt.canonical(), scope }
    }

    pub fn into_value(self) -> Value {
        let (tag, content) = match self.tokens.only_name() {
            Some(name) => (NAME, Value::phrase(name)),
            None => (FRAGMENT, self.tokens.into_value()),
        };
        let scope = Value::int(self.scope.unwrap_or(0) as i64);
        Value::pair(Value::int(TREE), Value::list_taking(&mut [Value::int(tag), scope, content]))
    }

    pub fn from_value(value: &Value) -> Option<Self> {
        let (tag, node) = value.clone().into_pair().ok()?;
        (tag == Value::int(TREE)).then(|| Self::from_node(&node))?
    }

    /// From the second item of a tree.
    pub fn from_node(node: &Value) -> Option<Self> {
        let [tag, scope, content] = (node.tally() == 3).then(|| [0, 1, 2].map(|at| node.item(at)))?;
        let mut tokens = Stream::default();
        match (tag.as_int()?, content.view()) {
            (NAME, View::Phrase(name)) => tokens.push(IDENTIFIER, name.bytes()),
            (FRAGMENT, _) => tokens = Stream::from_value(&content)?,
            _ => return None,
        }
        Some(Self { tokens, scope: Some(scope.as_int()? as u64).filter(|&key| key != 0) })
    }
}

/// What a closing word or bracket will close.
#[derive(Clone, Copy, PartialEq)]
enum Inside {
    Parentheses,
    /// A block, or the parentheses of an operation form, with the number of levels that it is indented by.
    Body(usize),
    If,
    Case,
    Arm,
    CaseElse,
}

impl Excerpt {
    /// The tokens in their canonical spelling, with the marks for new lines and indentation.
    pub fn canonical(&self) -> Stream {
        let mut layout = Layout::default();
        for (position, token) in self.tokens().iter().enumerate() {
            match token.class {
                Class::Word(word) => {
                    let next = self.tokens().get(position + 1).map(|next| next.class);
                    layout.word(
                        word,
                        next.and_then(|next| if let Class::Word(it) = next { Some(it) } else { None }),
                    );
                }
                Class::Identifier => {
                    let role = token.role.get().unwrap_or(Role::Expression);
                    let name = token.synonym.get().unwrap_or(self.text.written(token));
                    layout.stream.push(IDENTIFIER, canonical_spelling(name, role));
                }
                Class::Literal(_) | Class::Comment => layout.stream.push_token(&self.text, token),
            }
        }
        layout.stream
    }
}

#[derive(Default)]
struct Layout {
    stream: Stream,
    open: Vec<Inside>,
    /// The last reserved word or delimiter.
    previous: Option<Word>,
    /// Whether the next body is that of an operation form directly inside a transformer form.
    in_transformer: bool,
}

impl Layout {
    fn marks(&mut self, marks: &[i64]) {
        marks.iter().for_each(|&mark| self.stream.push(mark, "\""));
    }

    fn put(&mut self, before: &[i64], word: Word, after: &[i64]) {
        self.marks(before);
        self.stream.push(WORD, word.spelling());
        self.marks(after);
    }

    fn word(&mut self, word: Word, next: Option<Word>) {
        use Word::*;
        const IN: &[i64] = &[INDENT, NEW_LINE];
        const OUT: &[i64] = &[OUTDENT, NEW_LINE];
        let (previous, inside) = (self.previous.replace(word), self.open.last().copied());
        match word {
            OpenBlock | Open if word == OpenBlock || previous == Some(Operation) => {
                self.open.push(Inside::Body(1 + usize::from(std::mem::take(&mut self.in_transformer))));
                self.put(&[], word, IN);
            }
            Close | CloseBlock | End if let Some(Inside::Body(levels)) = inside => {
                self.put(&[], if word == Close { Close } else { CloseBlock }, &[OUTDENT; 2][..levels]);
            }
            End if next == Some(Endcase) => self.put(&[NEW_LINE], word, &[OUTDENT]),
            End => self.put(&[NEW_LINE], word, OUT),
            Operation if previous == Some(Transformer) => {
                self.in_transformer = true;
                self.put(IN, word, &[]);
            }
            Semicolon => {
                let ends_arm = next == Some(End) && inside == Some(Inside::Arm);
                let ends_part =
                    matches!(next, Some(Else | Elseif | Endif | Endcase | Endfor | Endwhile | Until));
                self.put(&[], word, if ends_arm || ends_part { &[] } else { &[NEW_LINE] });
            }
            From => self.put(&[], word, &[INDENT, INDENT, NEW_LINE]),
            Colon | Else if inside == Some(Inside::Case) => {
                self.open.push(if word == Colon { Inside::Arm } else { Inside::CaseElse });
                self.put(&[], word, IN);
            }
            Endcase => {
                let levels = 2 + usize::from(self.open.pop_if(|open| *open == Inside::CaseElse).is_some());
                self.marks(&[OUTDENT; 3][..levels]);
                self.put(&[NEW_LINE], word, &[]);
            }
            Then | Do | Repeat => self.put(&[], word, IN),
            Else => self.put(OUT, word, IN),
            Elseif | Endif | Endfor | Endwhile | Until => self.put(OUT, word, &[]),
            Endrepeat => self.put(&[NEW_LINE], word, &[]),
            _ => self.put(&[], word, &[]),
        }
        match word {
            Open if previous != Some(Operation) => self.open.push(Inside::Parentheses),
            If => self.open.push(Inside::If),
            From => self.open.push(Inside::Case),
            Close | CloseBlock | End | Endif | Endcase => drop(self.open.pop()),
            _ => {}
        }
    }
}
