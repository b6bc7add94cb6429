//! Random programs, each fixed by its seed.

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// SplitMix64.
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed ^ mixed >> 31) as usize % bound
    }

    fn one_of<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    fn separator(&mut self) -> &'static str {
        self.one_of(&[";", ";", ","])
    }

    fn joined(&mut self, most: usize, mut element: impl FnMut(&mut Self) -> String) -> String {
        (0..self.below(most)).fold(element(self), |text, _| text + self.separator() + &element(self))
    }

    fn star(&mut self) -> &'static str {
        self.one_of(&["", "", "*"])
    }

    fn basic_sequence(&mut self, names: &[&str], depth: usize) -> String {
        self.joined(4, |this| match this.below(4) {
            0 if depth > 0 => format!("({}){}", this.basic_sequence(names, depth - 1), this.star()),
            1 => format!("{}{}", this.one_of(names), this.star()),
            _ => this.one_of(names).into(),
        })
    }

    /// In the form that `knarr expand` prints.
    pub fn basic_program(&mut self) -> String {
        const NAMES: [&str; 7] = ["a", "b", "c", "d", "e", "F(1)", "G(-1,2)"];
        let mut lines = Vec::new();
        for _ in 0..2 + self.below(3) {
            let (kind, first) = (self.one_of(&["path", "path", "path", "process"]), self.below(6));
            let names = &NAMES[first..7.min(first + 2 + self.below(4))];
            lines.push(format!("{kind} {} end\n", self.basic_sequence(names, 2)));
        }
        // Copies of a path keep in step. They add no states, but make each take more words.
        let copies = [0, 0, 0, 30, 150][self.below(5)];
        let padding = lines.iter().find(|line| line.starts_with("path")).map(|line| line.repeat(copies));
        format!("program\n{}{}endprogram\n", padding.unwrap_or_default(), lines.concat())
    }

    /// An operation, with the indices in scope and the number of distributors around it.
    fn operation(&mut self, indices: &[&str], blanks: usize) -> String {
        let subscript = self.one_of(&[&["1", "2"], indices].concat());
        match (blanks, self.below(3)) {
            (0, 0) => self.one_of(&["a", "b"]).into(),
            (0, 1) => format!("A({subscript})"),
            (0, _) => format!("T(3-{subscript},{subscript})"),
            (1, 0) => "A".into(),
            (1, 1) => format!("T({subscript},)"),
            (1, _) => format!("T(,{subscript})"),
            _ => "T".into(),
        }
    }

    fn macro_sequence(&mut self, indices: &[&str], blanks: usize, depth: usize) -> String {
        self.joined(2, |this| this.macro_element(indices, blanks, depth))
    }

    fn macro_element(&mut self, indices: &[&str], blanks: usize, depth: usize) -> String {
        if depth == 0 {
            return self.operation(indices, blanks) + self.one_of(&["", "", "", "*"]);
        }
        let index = ["i", "j", "k"][depth - 1];
        let inner = [indices, &[index]].concat();
        let (range, any_range) =
            (self.one_of(&["1,2,1", "2,1,-1", "1,1,1"]), self.one_of(&["1,2,1", "1,0,1"]));
        let [s1, s2, s3, s4] = [(); 4].map(|()| self.separator());
        let [p, q] = [depth - 1, 0].map(|depth| self.macro_sequence(&inner, blanks, depth));
        let plain = self.operation(indices, blanks);
        match self.below(10) {
            0 => format!("#{index}:{range}[{p}{s1}@]"),
            1 => format!("#{index}:{any_range}[{p}{s1}@{s2}{plain}{s3}@{s4}{q}]"),
            2 => format!("#{index}:{range}[({p}{s1}@@){}{s2}{q}]", self.star()),
            3 => format!("#{index}:{range}[(@@{s1}{p})]{}", self.star()),
            4 => format!("{plain}#{index}:{any_range}[{s1}|{p}{s2}@]"),
            5 => format!("#{index}:{any_range}[{p}{s1}@|{s2}]{plain}"),
            6 if blanks < 2 => {
                let subrange = self.one_of(&["", "#2,1,-1", "#2,2,1"]);
                format!("{s1}{subrange}[{}]", self.macro_sequence(indices, blanks + 1, depth - 1))
            }
            7 => plain,
            _ => format!("({}){}", self.macro_sequence(indices, blanks, depth - 1), self.star()),
        }
    }

    pub fn macro_program(&mut self) -> String {
        let [first, second] = [&[][..], &["m"]].map(|indices| self.macro_sequence(indices, 0, 2));
        let process = self.macro_sequence(&[], 0, 1);
        let kind = self.one_of(&["path", "process"]);
        let body = format!("path {first} end #m:1,2,1[{kind} {second} end] process {process} end");
        format!("program array A(2) T(2,2) endarray {body} endprogram")
    }
}
