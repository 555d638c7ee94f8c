//! One-line implementations for a caller's own types.

/// Makes a struct or a plain enum a [`Key`](crate::Key). It must be `Clone`.
///
/// List every field, the most significant first, or every variant, the least first. Leaving one
/// out does not compile.
///
/// ```
/// use overspill::prelude::*;
///
/// #[derive(Clone, Debug, PartialEq)]
/// struct Visit { day: Day, user: UserId }
/// #[derive(Clone, Debug, PartialEq)]
/// struct UserId(u32);
/// #[derive(Clone, Debug, PartialEq)]
/// enum Day { Saturday, Sunday }
///
/// overspill::key!(Visit { day, user });
/// overspill::key!(UserId(id));
/// overspill::key!(enum Day { Saturday, Sunday });
///
/// let early = Visit { day: Day::Saturday, user: UserId(9) };
/// let late = Visit { day: Day::Sunday, user: UserId(1) };
/// let visits = Context::new()?.parallelize([late.clone(), early.clone(), late.clone()]);
/// assert_eq!(visits.distinct().collect()?, [early, late]);
/// # Ok::<(), overspill::Error>(())
/// ```
#[macro_export]
macro_rules! key {
    (enum $name:ident { $($variant:ident),+ $(,)? }) => {
        const _: () = {
            enum Rank { $($variant),+ }

            impl $crate::Key for $name {
                fn encode(&self, out: &mut $crate::KeyWriter) {
                    let rank = match self { $(Self::$variant => Rank::$variant as u16),+ };
                    $crate::Key::encode(&rank, out);
                }

                fn decode(input: &mut $crate::KeyReader<'_>) -> ::core::option::Option<Self> {
                    let rank = <u16 as $crate::Key>::decode(input)?;
                    [$(Self::$variant),+].into_iter().nth(usize::from(rank))
                }
            }
        };
    };
    ($name:ident { $($field:ident),+ $(,)? }) => {
        $crate::key!(@fields $name { $($field),+ } $($field)+);
    };
    ($name:ident ( $($field:ident),+ $(,)? )) => {
        $crate::key!(@fields $name ( $($field),+ ) $($field)+);
    };
    (@fields $name:ident $shape:tt $($field:ident)+) => {
        impl $crate::Key for $name {
            fn encode(&self, out: &mut $crate::KeyWriter) {
                let Self $shape = self;
                $($crate::Key::encode($field, out);)+
            }

            fn decode(input: &mut $crate::KeyReader<'_>) -> ::core::option::Option<Self> {
                $(let $field = $crate::Key::decode(input)?;)+
                ::core::option::Option::Some(Self $shape)
            }
        }
    };
}

/// Gives a type the [`TypeTag`](crate::TypeTag) under which it is saved. Change the tag whenever
/// the type's fields change.
///
/// ```
/// use overspill::TypeTag;
///
/// struct User { name: String }
/// overspill::type_tag!(User = "shop.User/1");
///
/// assert_eq!(<(u64, Vec<User>)>::type_tag(), "(u64,Vec<shop.User/1>)");
/// ```
#[macro_export]
macro_rules! type_tag {
    ($type:ty = $tag:expr) => {
        impl $crate::TypeTag for $type {
            fn type_tag() -> ::std::string::String {
                ::std::string::String::from($tag)
            }
        }
    };
}
