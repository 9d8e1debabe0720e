//! Fields that say where a sound was recorded. Stretched sounds get published, so they are left out unless asked for.

/// Any of these in a field's name, whatever its case and its punctuation.
const PARTS: [&str; 9] =
    ["LOCATION", "GPS", "LATITUDE", "LONGITUDE", "ALTITUDE", "ELEVATION", "COORDINATE", "ISO6709", "RECORDINGLOC"];
/// These only as whole words. GUANO's fields begin with `Loc`, and QuickTime's atoms are `©xyz` and `loci`.
const WORDS: [&str; 10] = ["LOC", "LOCI", "XYZ", "GEO", "GEOTAG", "LAT", "LON", "LNG", "LATLON", "PLACE"];

pub fn names_a_place(name: &str) -> bool {
    let name = name.to_uppercase();
    let words = Vec::from_iter(name.split(|c: char| !c.is_ascii_alphanumeric()));
    let joined = words.concat();
    PARTS.iter().any(|part| joined.contains(part)) || words.iter().any(|word| WORDS.contains(word))
}

/// For text that holds a field on each line, as `Name: value` or `NAME=value`.
pub fn without_places(text: &[u8]) -> Vec<u8> {
    /// More words than this before the colon are a sentence.
    const MAX_WORDS: usize = 4;
    let is_place = |line: &[u8]| {
        let name = line.iter().position(|byte| b":=".contains(byte)).map(|end| String::from_utf8_lossy(&line[..end]));
        name.is_some_and(|name| name.split_whitespace().count() <= MAX_WORDS && names_a_place(&name))
    };
    text.split_inclusive(|&byte| byte == b'\n').filter(|line| !is_place(line)).flatten().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_are_told_from_credits() {
        let places = "Loc Position,Loc Elevation,location-eng,com.apple.quicktime.location.ISO6709,©xyz,GEO_LOCATION,\
            LOCATION_GPS,recordingLoc,MediaRecordingLocation,GPSLatitude,WA|Song Meter|Lat";
        assert!(places.split(',').all(names_a_place));
        assert!(!"ARTIST,LICENSE,Make,Species Manual ID,TRANSLATOR,CLOCK,REPLACES,SCENE".split(',').any(names_a_place));
        let notes = "sSCENE=4\r\nsLOCATION=Home\r\nThe best take of all at this location: 3";
        assert_eq!(without_places(notes.as_bytes()), notes.replace("sLOCATION=Home\r\n", "").as_bytes());
    }
}
