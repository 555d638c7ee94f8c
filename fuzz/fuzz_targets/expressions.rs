//! Expressions, lists and aggregates. The first line is the text, and the others are a row.

#![no_main]

use std::sync::Arc;

use overspill::formats::{Column, RowBuf, Schema};
use overspill::table::aggregate::Aggregates;
use overspill::table::expr::{Expr, bind_list, bind_sort_keys};
use overspill::value::Field;

const LONGEST_VALUE: usize = 1 << 16;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut lines = data.split(|&byte| byte == b'\n');
    let Some(Ok(text)) = lines.next().map(str::from_utf8) else { return };
    let mut row = RowBuf::default();
    for make in [Field::text, Field::text, Field::json] {
        row.push(make(lines.next().unwrap_or_default()));
    }
    let row = row.row();
    let column = |name| Column { typed: name == "j", ..Column::new(name, Arc::default()) };
    let schema = || Schema::fixed(["a", "b", "j"].map(column).into());

    let items = bind_list(text, &mut schema()).into_iter().flatten().map(|item| item.expr);
    for mut expr in items.chain(Expr::bind(text, &mut schema())) {
        expr.limit_len(LONGEST_VALUE);
        // The second evaluation meets the buffers that the first one left.
        let mut value = || expr.eval(&row).map(|field| (field.bytes.to_vec(), field.kind)).ok();
        assert_eq!(value(), value());
        let _ = expr.test(&row);
    }
    let _ = bind_sort_keys(text, &mut schema());

    let Ok(mut aggregates) = Aggregates::bind(text, &mut schema()) else { return };
    aggregates.limit_len(LONGEST_VALUE);
    let (mut state, mut twice) = (Vec::new(), Vec::new());
    if aggregates.start(&row, (0, 1), &mut state).is_ok() {
        aggregates.combine(&state, &state, &mut twice);
        aggregates.open(&twice);
        aggregates.close(&mut RowBuf::default()).unwrap();
    }
});
