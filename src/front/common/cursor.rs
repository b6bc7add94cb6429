//! A parser's position among its tokens, and the small steps that every grammar takes.

use std::rc::Rc;

/// A token that may be a keyword or a sign.
pub trait Spells<Word> {
    fn spells(&self, word: Word) -> bool;
}

/// A token that is known by its text.
#[derive(Clone, Copy)]
pub struct Lexeme<'a, Class> {
    pub class: Class,
    pub text: &'a str,
    pub start: usize,
}

impl<Class> Lexeme<'_, Class> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

impl<Class> Spells<&str> for Lexeme<'_, Class> {
    fn spells(&self, word: &str) -> bool {
        self.text == word
    }
}

pub struct Cursor<Token> {
    tokens: Rc<[Token]>,
    position: usize,
    /// How many constructs are open. Its limit bounds the stack of every walk over the tree.
    pub depth: usize,
}

impl<Token> Cursor<Token> {
    pub fn new(tokens: impl Into<Rc<[Token]>>) -> Self {
        Self { tokens: tokens.into(), position: 0, depth: 0 }
    }

    /// How many tokens have been taken.
    pub fn position(&self) -> usize {
        self.position
    }

    pub fn seek(&mut self, position: usize) {
        self.position = position;
    }

    pub fn skip(&mut self, count: usize) {
        self.position += count;
    }

    /// Nothing past the last token.
    pub fn get(&self, distance: usize) -> Option<&Token> {
        self.tokens.get(self.position + distance)
    }

    /// For a scanner whose last token marks the end, which then repeats for ever.
    pub fn ahead(&self, distance: usize) -> &Token {
        self.get(distance).or(self.tokens.last()).expect("the end is a token")
    }

    pub fn peek(&self) -> &Token {
        self.ahead(0)
    }

    /// The last token that was taken, or the first if none was.
    pub fn previous(&self) -> &Token {
        &self.tokens[self.position.saturating_sub(1)]
    }

    /// Takes the next token, but never passes the one that marks the end.
    pub fn take(&mut self) -> Token
    where
        Token: Copy,
    {
        let token = *self.peek();
        self.skip(self.get(1).is_some().into());
        token
    }

    pub fn sees_at<Word>(&self, distance: usize, word: Word) -> bool
    where
        Token: Spells<Word>,
    {
        self.get(distance).is_some_and(|token| token.spells(word))
    }

    pub fn sees<Word>(&self, word: Word) -> bool
    where
        Token: Spells<Word>,
    {
        self.sees_at(0, word)
    }

    /// Takes the word, if it comes next.
    pub fn accept<Word>(&mut self, word: Word) -> bool
    where
        Token: Spells<Word>,
    {
        let found = self.sees(word);
        self.skip(found.into());
        found
    }

    /// Takes the first of the words that comes next, and gives its meaning.
    pub fn accept_one_of<Word: Copy, T: Copy>(&mut self, choices: &[(Word, T)]) -> Option<T>
    where
        Token: Spells<Word>,
    {
        choices.iter().find(|&&(word, _)| self.accept(word)).map(|&(_, meaning)| meaning)
    }

    /// Goes one level deeper, unless that would pass the limit.
    #[must_use]
    pub fn descend(&mut self, limit: usize) -> bool {
        let has_room = self.depth < limit;
        self.depth += usize::from(has_room);
        has_room
    }
}

/// A parser whose keywords and signs are known by their spelling.
pub trait Grammar: Sized {
    type Token: for<'word> Spells<&'word str>;
    type Error;

    fn cursor(&mut self) -> &mut Cursor<Self::Token>;

    /// The error for finding the next token in the place of what is `wanted`.
    fn unexpected(&self, wanted: &str) -> Self::Error;

    fn expect(&mut self, word: &str) -> Result<(), Self::Error> {
        if self.cursor().accept(word) { Ok(()) } else { Err(self.unexpected(&format!("`{word}`"))) }
    }

    /// One item or more, with commas between.
    fn commas<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T, Self::Error>,
    ) -> Result<Vec<T>, Self::Error> {
        let mut items = vec![item(self)?];
        while self.cursor().accept(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }
}

#[cfg(test)]
mod tests {
    use super::{Cursor, Lexeme};

    fn cursor(words: &[&'static str]) -> Cursor<Lexeme<'static, ()>> {
        Cursor::new(Vec::from_iter(words.iter().map(|&text| Lexeme { class: (), text, start: 0 })))
    }

    #[test]
    fn stays_on_the_end() {
        let mut tokens = cursor(&["a", "b", ""]);
        assert!(!tokens.accept("b"));
        assert_eq!(tokens.accept_one_of(&[("b", 1), ("a", 2)]), Some(2));
        assert_eq!([(); 3].map(|()| tokens.take().text), ["b", "", ""]);
        assert_eq!((tokens.previous().text, tokens.ahead(9).text), ("b", ""));
    }

    #[test]
    fn descends_to_the_limit_and_no_further() {
        let mut tokens = cursor(&[""]);
        assert_eq!([(); 3].map(|()| tokens.descend(2)), [true, true, false]);
        assert_eq!(tokens.depth, 2);
    }
}
