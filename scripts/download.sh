#!/usr/bin/env bash
# Downloads and unpacks the training corpora. Run it again to go on where it stopped.
# ESC50_URL, LOOPS_URL and LJSPEECH_URL name mirrors. For one that holds other bytes, ESC50_CHECKSUM and its like give
# their MD5 or SHA-256. datasets/README.md gives the sizes and licences.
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
        esc50) echo "${ESC50_URL:-https://github.com/karolpiczak/ESC-50.git}" ;;
        loops) echo "${LOOPS_URL:-https://zenodo.org/records/3967852/files/FSL10K.zip}" ;;
        ljspeech) echo "${LJSPEECH_URL:-https://data.keithito.com/data/speech/LJSpeech-1.1.tar.bz2}" ;;
        *) echo "error: $1 is not one of esc50, loops and ljspeech" >&2 && return 2 ;;
    esac
}

# GitHub makes an archive anew each time, so for ESC-50 it is the id of a commit, which git holds every file to.
checksum_of() {
    case $1 in
        esc50) echo "${ESC50_CHECKSUM:-33c8ce9eb2cf0b1c2f8bcf322eb349b6be34dbb6}" ;;
        loops) echo "${LOOPS_CHECKSUM:-c260a1203a82c1dda80ec1de75e5e23f}" ;;
        ljspeech) echo "${LJSPEECH_CHECKSUM:-be1a30453f28eb8dd26af4101ae40cbf2c50413b1bb21936cbcdc6fae3de8aa5}" ;;
    esac
}

check() {
    local file=$1 wanted=$2 kind=sha256 found
    [[ ${#wanted} -ne 32 ]] || kind=md5
    found=$(openssl dgst "-$kind" -r "$file")
    [[ ${found%% *} != "$wanted" ]] || return 0
    echo "error: $root/$file: its $kind checksum is ${found%% *}, not $wanted; remove it and run this again" >&2
    return 1
}

check_out() {
    local url=$1 commit=$2 folder=$3
    git init --quiet "$folder"
    git -C "$folder" -c transfer.fsckObjects=true fetch --depth 1 -- "$url" "$commit"
    git -C "$folder" -c core.autocrlf=false checkout --quiet "$commit"
    rm -rf "$folder/.git"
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
        url=$(url_of "$corpus") checksum=$(checksum_of "$corpus")
        # The folder gets its name only once it is whole.
        rm -rf "$corpus.unpacking"
        if [[ ${#checksum} -eq 40 ]]; then
            check_out "$url" "$checksum" "$corpus.unpacking"
        else
            [[ -f $corpus.archive ]] || fetch "$url" "$corpus.archive"
            check "$corpus.archive" "$checksum"
            mkdir "$corpus.unpacking"
            unpack "$corpus.archive" "$corpus.unpacking"
        fi
        mv "$corpus.unpacking" "$corpus"
        rm -f "$corpus.archive"
    fi
    echo "$corpus is in $root/$corpus"
done
