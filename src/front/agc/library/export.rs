//! `export`: reads its options, draws, and writes the file.

use std::io::Write;
use std::path::Path;

use knarr_runtime::{Outcome, Rational, Value, console, files, limits};

use super::{Call, runs};
use crate::front::agc::diagram::{self, Format, Options, Range, Style};
use crate::front::agc::syntax::tree::Name;
use crate::front::agc::values::machinery::MetaSignal;
use crate::front::agc::values::{Context, Named, context, number, refuse_value};

/// The context that holds the options, if there is one.
struct Given<'a>(Option<&'a Value>);

impl Given<'_> {
    /// The option's value, unless it is unset or is `open`.
    fn number(
        &self,
        name: &str,
        open: Named,
        wanted: &str,
        suits: fn(&Rational) -> bool,
    ) -> Option<Rational> {
        let value = context::read(self.0?, Name::new(name), false)?;
        if Named::of(&value).is_some_and(|named| [Named::Undef, Named::Void, open].contains(&named)) {
            return None;
        }
        number::exact(&value)
            .filter(suits)
            .or_else(|| refuse_value(&format!("the option `{name}`"), wanted, &value))
    }

    fn scale(&self, name: &str) -> Option<Rational> {
        self.number(name, Named::Undef, "a positive number", |scale| *scale > Rational::ZERO)
    }

    fn duration(&self, name: &str) -> Option<Rational> {
        self.number(name, Named::Undef, "a number that is not negative", |duration| !duration.is_negative())
    }

    fn range(&self, scale: &str, low_name: &str, high_name: &str) -> Range {
        let low = self.number(low_name, Named::MinusInfinity, "a number", |_| true);
        let high = self.number(high_name, Named::PlusInfinity, "a number", |_| true);
        if let Some((low, high)) = low.as_ref().zip(high.as_ref()).filter(|(low, high)| low > high) {
            limits::refuse(format!("`{low_name}` is {low}, which is beyond `{high_name}`, {high}"));
        }
        Range { scale: self.scale(scale).or_else(|| self.scale("scale")).unwrap_or(Rational::ONE), low, high }
    }

    fn options(&self) -> Options {
        Options {
            positions: self.range("scale_pos", "clip_min", "clip_max"),
            dates: self.range("scale_date", "clip_start", "clip_end"),
            relative_duration_forecasted_collision: self.duration("relative_duration_forecasted_collision"),
            relative_duration_no_collision: self.duration("relative_duration_no_collision"),
            duration_no_collision: self.duration("duration_no_collision"),
        }
    }
}

pub fn export(call: &Call) -> Outcome {
    let formats = format!("one of the formats {}", Format::NAMED.map(|(name, _)| name).join(", "));
    let known = Format::NAMED.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(call.text(0, &formats)));
    let (_, format) = known.unwrap_or_else(|| call.refuse_argument(0, &formats));
    let file = call.text(1, "a string as the file's name");
    let given = call.arguments.get(2).filter(|given| Named::of(given) != Some(Named::Undef));
    if given.is_some_and(|given| given.as_object::<Context>().is_none()) {
        call.refuse_argument(2, "a context for its options, such as `{ scale := 2; }`");
    }
    let options = Given(given).options();

    let (running, machine) = runs::receiver(call);
    let style = |meta, warnings: &mut Vec<String>| {
        let context = machine.meta_signal(meta);
        let meta = MetaSignal::of(&context).expect("a machine lists only meta-signals");
        Style::new(meta.id(), |name| meta.properties.borrow().get(name).cloned(), warnings)
    };
    let (rules, run, mut warnings) = (machine.rules.borrow(), running.run.borrow(), Vec::new());
    let bytes = diagram::draw((&rules, &run, &running.date()), format, &options, style, &mut warnings);
    limits::check_stack();
    console::flush();
    if let Err(error) = files::named::replace(Path::new(file), &bytes) {
        limits::refuse(format!("cannot write {file}: {error}"));
    }
    // With standard error closed there is nobody to tell.
    warnings.iter().for_each(|warning| _ = writeln!(std::io::stderr(), "warning: {file}: {warning}"));
    Ok(Named::Void.into())
}
