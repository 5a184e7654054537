//! Conversions between a type on disk and its working type.

use std::sync::Arc;

/// Copies a value into its counterpart.
pub(crate) trait Convert<T> {
    fn convert(&self) -> T;
}

macro_rules! unchanged {
    ($($kind:ty),*) => {$(
        impl Convert<$kind> for $kind {
            fn convert(&self) -> Self {
                self.clone()
            }
        }
    )*};
}
unchanged!(bool, u32, u64, usize, f32, f64, String);

impl<A: Convert<B>, B> Convert<Option<B>> for Option<A> {
    fn convert(&self) -> Option<B> {
        self.as_ref().map(A::convert)
    }
}

impl<A: Convert<B>, B> Convert<Vec<B>> for Vec<A> {
    fn convert(&self) -> Vec<B> {
        self.iter().map(A::convert).collect()
    }
}

impl<A: Convert<B>, B> Convert<Box<B>> for Box<A> {
    fn convert(&self) -> Box<B> {
        Box::new(A::convert(self))
    }
}

impl<A: Convert<B>, B> Convert<Arc<B>> for Arc<A> {
    fn convert(&self) -> Arc<B> {
        Arc::new(A::convert(self))
    }
}

impl<A: Convert<B>, B, C: Convert<D>, D> Convert<(B, D)> for (A, C) {
    fn convert(&self) -> (B, D) {
        (self.0.convert(), self.1.convert())
    }
}

/// Declares a type on disk whose working type has the same fields or variants, with both conversions.
///
/// When the working type changes, this stops compiling. If the format is released, keep the declaration as it
/// is and write the conversion by hand.
macro_rules! stored {
    ($(#[$meta:meta])* struct $name:ident for $working:ty {
        $($(#[$field_meta:meta])* $field:ident: $kind:ty),* $(,)?
    }) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$meta])*
        pub(crate) struct $name {
            $($(#[$field_meta])* pub $field: $kind),*
        }
        stored!(@fields $name => $working, $($field)*);
        stored!(@fields $working => $name, $($field)*);
    };
    ($(#[$meta:meta])* enum $name:ident for $working:ty {
        $($variant:ident $(($inner:ident: $payload:ty))? $({ $($field:ident: $kind:ty),* })?),* $(,)?
    }) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        $(#[$meta])*
        pub(crate) enum $name {
            $($variant $(($payload))? $({ $($field: $kind),* })?),*
        }
        stored!(@variants $name => $working, $($variant $(($inner))? $({ $($field)* })?),*);
        stored!(@variants $working => $name, $($variant $(($inner))? $({ $($field)* })?),*);
    };
    (@fields $from:ty => $to:ty, $($field:ident)*) => {
        impl $crate::store::Convert<$to> for $from {
            fn convert(&self) -> $to {
                type To = $to;
                To { $($field: $crate::store::Convert::convert(&self.$field)),* }
            }
        }
    };
    (@variants $from:ty => $to:ty, $($variant:ident $(($inner:ident))? $({ $($field:ident)* })?),*) => {
        impl $crate::store::Convert<$to> for $from {
            fn convert(&self) -> $to {
                type To = $to;
                match self {
                    $(Self::$variant $(($inner))? $({ $($field),* })? => To::$variant
                        $(($crate::store::Convert::convert($inner)))?
                        $({ $($field: $crate::store::Convert::convert($field)),* })?),*
                }
            }
        }
    };
}
pub(crate) use stored;
