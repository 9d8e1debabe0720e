#!/usr/bin/env bash
# Downloads and unpacks the training corpora. Run it again to go on where it stopped.
# ESC50_URL, LOOPS_URL and LJSPEECH_URL name mirrors. datasets/README.md gives the sizes and licences.
set -euo pipefail

if [[ $# -lt 1 || $1 == -* ]]; then
    echo "usage: $0 DIR [esc50] [loops] [ljspeech]" >&2
    exit 2
fi
root=$1
shift
[[ $# -gt 0 ]] || set -- esc50 loops ljspeech

url_of() {
    case $1 in
        esc50) echo "${ESC50_URL:-https://github.com/karolpiczak/ESC-50/archive/master.zip}" ;;
        loops) echo "${LOOPS_URL:-https://zenodo.org/records/3967852/files/FSL10K.zip}" ;;
        ljspeech) echo "${LJSPEECH_URL:-https://data.keithito.com/data/speech/LJSpeech-1.1.tar.bz2}" ;;
        *) echo "error: $1 is not one of esc50, loops and ljspeech" >&2 && return 2 ;;
    esac
}

fetch() {
    local url=$1 file=$2 status code
    for attempt in 1 2 3 4 5 6 7; do
        status=0
        code=$(curl --fail --location --continue-at - --connect-timeout 30 --speed-limit 1 --speed-time 120 \
            --write-out '%{http_code}' --output "$file.part" "$url") || status=$?
        case $status in
            0) mv "$file.part" "$file" && return ;;
            33) rm "$file.part" ;; # This server cannot resume.
            22) [[ $code == 408 || $code == 429 || $code == 5* ]] || break ;; # Only a busy server may yet say yes.
        esac
        sleep $((1 << (attempt - 1)))
    done
    echo "error: $url: the download failed; run this again to resume it" >&2
    return 1
}

unpack() {
    if [[ $(head -c 2 "$1") == PK ]]; then unzip -q "$1" -d "$2"; else tar -xjf "$1" -C "$2"; fi
}

for corpus in "$@"; do url_of "$corpus" > /dev/null; done
mkdir -p -- "$root"
cd -- "$root"
for corpus in "$@"; do
    if [[ ! -d $corpus ]]; then
        [[ -f $corpus.archive ]] || fetch "$(url_of "$corpus")" "$corpus.archive"
        # The folder gets its name only once it is whole.
        rm -rf "$corpus.unpacking"
        mkdir "$corpus.unpacking"
        if ! unpack "$corpus.archive" "$corpus.unpacking"; then
            echo "error: $root/$corpus.archive: cannot unpack it; if it is damaged, remove it and run this again" >&2
            exit 1
        fi
        mv "$corpus.unpacking" "$corpus"
        rm "$corpus.archive"
    fi
    echo "$corpus is in $root/$corpus"
done
