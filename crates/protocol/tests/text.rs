//! The forms in which verdicts, signatures and file names are written.

use vouchsat_protocol::{Signature, Verdict, parse_hex, tool::printable};

#[test]
fn hex_is_exactly_32_digits_first_byte_first() {
    let (bytes, text) =
        (std::array::from_fn(|at| 17 * at as u8), "00112233445566778899aabbccddeeff");
    assert_eq!(
        (Signature(bytes).to_string().as_str(), parse_hex(&text.to_uppercase())),
        (text, Some(bytes))
    );
    for wrong in [&text[1..], &format!("0{text}"), &format!("+{}", &text[1..])] {
        assert_eq!(parse_hex(wrong), None);
    }
}

#[test]
fn verdicts_have_their_codes_and_names() {
    let name = |code| Verdict::from_code(code).map(|verdict| verdict.to_string());
    assert_eq!(
        [name(10), name(20), name(0)],
        [Some("SATISFIABLE".into()), Some("UNSATISFIABLE".into()), None]
    );
}

#[test]
fn a_file_name_stays_on_its_line() {
    assert_eq!(printable("é 'a'\\\n\u{85}".as_ref()), r"é 'a'\\n\u{85}");
}
