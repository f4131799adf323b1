//! The four signatures against SipHash of the bytes that docs/protocol.md names.

use siphasher::sip128::SipHasher24;
use vouchsat_protocol::{Signature, Verdict, directive::Literals};
use vouchsat_signing::Key;

#[test]
fn each_signature_is_of_its_documented_bytes() {
    let secret = *b"sixteen key byte";
    let of = |parts: &[&[u8]]| {
        Signature(SipHasher24::new_with_key(&secret).hash(&parts.concat()).as_bytes())
    };
    let (key, literals) = (Key::new(secret), b"\x01\0\0\0\xfe\xff\xff\xff");
    let mut signer = key.formula_signer();
    [&[1][..], &[-2, 0]].into_iter().for_each(|piece| signer.update(Literals::of(piece)));
    let formula = signer.finish();
    assert_eq!(formula, of(&[literals, &[0; 4], &[0; 2]]));
    assert_eq!(
        key.sign_clause(0x0102, Literals::of(&[1, -2]), formula),
        of(&[b"\x02\x01\0\0\0\0\0\0", literals, &formula.0])
    );
    assert_eq!(key.sign_result(formula, Verdict::Unsatisfiable), of(&[&formula.0, &[20]]));

    let answer = |assumed, failed| {
        key.sign_answer(formula, Verdict::Unsatisfiable, [assumed, failed].map(Literals::of))
    };
    let parts: [&[u8]; 5] =
        [&formula.0, b"\x08\0\0\0\0\0\0\0", literals, &literals[4..], b"\x14\0Q"];
    assert_eq!((answer(&[1, -2], &[-2]), parts.concat().len() % 4), (of(&parts), 3));
    assert_eq!(answer(&[], &[]), key.sign_result(formula, Verdict::Unsatisfiable));
    assert_ne!(answer(&[], &[1]), answer(&[], &[]));
}
