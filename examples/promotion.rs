//! A shop's promotion, on lines of `date#time#customer#product#quantity#price`.
//!
//! Whoever bought most often gets a gift, and so does whoever spent most. Two or more of one product
//! are 5% off, and five or more of another bring a gift too.
//!
//!     cargo run --release --example promotion [PATH [OUTPUT_FOLDER]]

use std::error::Error;

use overspill::prelude::*;
use overspill::rkyv;

const DISCOUNTED: u32 = 25;
const BRINGS_GIFT: u32 = 11;
const GIFT_FOR_BULK: u32 = 70;
const GIFT_FOR_VISITS: u32 = 71;
const GIFT_FOR_SPENDING: u32 = 72;

#[derive(Clone, rkyv::Archive, rkyv::Serialize, rkyv::Deserialize)]
#[rkyv(crate = rkyv)]
struct Sale {
    when: String,
    product: u32,
    quantity: u32,
    cents: u64,
}

pub(crate) struct Promotion {
    /// The customer with most purchases, and the products of those.
    pub most_frequent: (u32, Vec<u32>),
    /// The customer who spent most after discounts, and how many cents.
    pub top_spender: (u32, u64),
    /// Each customer's products, gifts included.
    pub products: Dataset<(u32, Vec<u32>)>,
    /// The transactions as they now stand.
    pub lines: Dataset<String>,
}

pub(crate) fn promote(ctx: &Context, path: &str) -> Result<Promotion, Box<dyn Error>> {
    type Row = (String, String, u32, u32, u32, f64);
    let rows = ctx.csv_file_with::<Row>(path, CsvOptions::new().delimiter(b'#').header(false));
    let sales = rows.map(|(date, time, customer, product, quantity, price)| {
        let (when, cents) = (format!("{date}#{time}"), (price * 100.0).round() as u64);
        (customer, Sale { when, product, quantity, cents })
    });

    let counts = sales.count_by_key()?;
    let (&frequent, _) = counts.iter().max_by_key(|(_, count)| **count).ok_or("no sales")?;
    let bought = sales.lookup(frequent)?;

    let sales = sales
        .map_values(|sale| match sale {
            Sale { product: DISCOUNTED, quantity: 2.., .. } => {
                Sale { cents: sale.cents * 95 / 100, ..sale }
            }
            _ => sale,
        })
        .flat_map_values(|sale| {
            let earned = sale.product == BRINGS_GIFT && sale.quantity >= 5;
            let gift = earned.then(|| gift(GIFT_FOR_BULK, &sale));
            std::iter::once(sale).chain(gift)
        });

    let spent = sales.map_values(|sale| sale.cents).fold_by_key(0, |a, b| a + b);
    let top_spender = spent.top_by(1, |&(_, cents)| cents)?[0];

    let last = &bought[bought.len() - 1];
    let gifts =
        [(frequent, gift(GIFT_FOR_VISITS, last)), (top_spender.0, gift(GIFT_FOR_SPENDING, last))];
    let sales = sales.union(&ctx.parallelize(gifts)).sort_by_key();

    let products = sales.aggregate_by_key(
        Vec::new(),
        |mut products, sale| {
            products.push(sale.product);
            products
        },
        |a, b| [a, b].concat(),
    );
    let lines = sales.map(|(customer, Sale { when, product, quantity, cents })| {
        format!("{when}#{customer}#{product}#{quantity}#{}.{:02}", cents / 100, cents % 100)
    });
    let most_frequent = (frequent, bought.iter().map(|sale| sale.product).collect());
    Ok(Promotion { most_frequent, top_spender, products, lines })
}

fn gift(product: u32, with: &Sale) -> Sale {
    Sale { when: with.when.clone(), product, quantity: 1, cents: 0 }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let path = args.next().unwrap_or("datasets/examples/transactions.txt".into());
    let scratch = tempfile::tempdir()?;
    let folder = args.next().map_or(scratch.path().join("promoted"), Into::into);

    let ctx = Context::new()?;
    let Promotion { most_frequent, top_spender, products, lines } = promote(&ctx, &path)?;
    println!("customer {} bought most often: {} times", most_frequent.0, most_frequent.1.len());
    println!("customer {} spent most: {:.2}", top_spender.0, top_spender.1 as f64 / 100.0);
    for pair in products.iter()? {
        let (customer, products) = pair?;
        println!("{customer}\t{products:?}");
    }
    lines.save_as_text_file(&folder)?;
    println!("saved {} transactions", ctx.text_file(&folder).count()?);
    Ok(())
}
