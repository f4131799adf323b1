//! Each directive against its bytes in docs/protocol.md.

use vouchsat_protocol::directive::Directive::{self, *};
use vouchsat_protocol::directive::{Ids, Literals, Undecoded};
use vouchsat_protocol::{MAX_VARIABLES, Signature};

#[test]
fn directives_have_their_bytes_and_no_prefix_is_one() {
    let (id, literals, hints) = (0x0809, Literals::of(&[3, -2, 1]), Ids::of(&[7]));
    let signature = Signature(*b"a signature of16");
    let (id_bytes, hint_bytes) = (b"\x09\x08\0\0\0\0\0\0", b"\x01\0\0\0\x07\0\0\0\0\0\0\0");
    let clause = b"\x03\0\0\0\x03\0\0\0\xfe\xff\xff\xff\x01\0\0\0";
    let produce = |share| Produce { id, literals, hints, share };
    let cases: [(Directive, &[&[u8]], bool); 12] = [
        (Init { variables: 5, formula: signature }, &[b"B\x05\0\0\0", &signature.0], false),
        (Load(literals), &[b"L", clause], false),
        (EndLoad, &[b"E"], false),
        (produce(false), &[b"a", id_bytes, clause, hint_bytes, b"\0"], false),
        (produce(true), &[b"a", id_bytes, clause, hint_bytes, b"\x01"], true),
        (Import { id, literals, signature }, &[b"i", id_bytes, clause, &signature.0], false),
        (Delete(hints), &[b"d", hint_bytes], false),
        (ValidateUnsat, &[b"V"], true),
        (ValidateSat(literals), &[b"M", clause], true),
        (Terminate, &[b"T"], false),
        (Extend(hints, literals), &[b"X", hint_bytes, clause], false),
        (ImportUnder(0x0102), &[b"u\x02\x01\0\0"], false),
    ];
    for (directive, parts, is_signed) in cases {
        let mut bytes = Vec::new();
        directive.encode(&mut bytes);
        assert_eq!((&bytes, directive.is_signed()), (&parts.concat(), is_signed));
        for cut in 0..bytes.len() {
            assert_eq!(Directive::decode(&bytes[..cut]).err(), Some(Undecoded::Incomplete));
        }
        bytes.extend(b"rest");
        let decoded = Directive::decode(&bytes).unwrap();
        assert_eq!(
            (format!("{:?}", decoded.0), decoded.1),
            (format!("{directive:?}"), &b"rest"[..])
        );
    }
}

#[test]
fn a_variable_has_28_bits() {
    assert_eq!((MAX_VARIABLES.trailing_ones(), MAX_VARIABLES.leading_zeros()), (28, 4));
}
