//! Templates for notations in which `$` and `%` are operators: a backquote and a letter name a rule.

use super::Generator;

pub struct Rule {
    pub letter: char,
    /// What may stand for it when no more depth is left. These must lead back to no rule in a circle.
    pub leaves: &'static [&'static str],
    pub forms: &'static [&'static str],
}

impl Generator {
    /// A lower-case letter is an expression, and gets parentheses. A capital is a statement or a name.
    pub(super) fn derive(&mut self, rules: &[Rule], template: &str, depth: usize) -> String {
        let mut pieces = template.split('`');
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let rule = rules.iter().find(|rule| piece.starts_with(rule.letter)).unwrap();
            let is_leaf = depth == 0 || rule.forms.is_empty() || self.below(3) == 0;
            let choice = self.one_of(if is_leaf { rule.leaves } else { rule.forms });
            text += &match (rule.letter.is_lowercase(), is_leaf) {
                (true, _) => format!("({})", self.derive(rules, choice, depth.saturating_sub(1))),
                (false, true) => self.derive(rules, choice, 2),
                (false, false) => self.derive(rules, choice, depth - 1),
            };
            text += &piece[1..];
        }
        text
    }
}
