#!/bin/bash
# Makes the fixtures in this folder. Debian packages:
# openssl openssh-client putty-tools gnupg age cryptsetup-bin default-jre-headless krb5-user python3-pykeepass
# Every key is made here and guards nothing.
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

exec >/dev/null 2>"$work/log"
subject=(-subj /O=Example/CN=test.example)
openssl genrsa -out "$work/rsa" 1024
openssl ecparam -name prime256v1 -genkey -noout -out "$work/ec"
openssl genpkey -algorithm ed25519 -out "$work/ed"

openssl req -x509 -key "$work/rsa" "${subject[@]}" -out certificate.pem
openssl rsa -in "$work/rsa" -traditional -aes128 -passout pass:test -out encrypted.pem
rm -f openssh.pem && ssh-keygen -q -t ed25519 -N '' -C test -f "$work/ssh" && cat "$work/ssh" >openssh.pem

openssl x509 -in certificate.pem -outform der -out rsa-certificate.der
openssl req -x509 -key "$work/ed" "${subject[@]}" -outform der -out ed-certificate.der
openssl req -new -key "$work/ec" "${subject[@]}" -outform der -out request.der
openssl x509 -req -inform der -in request.der -key "$work/ec" -outform der -out v1-certificate.der
touch "$work/index"
printf '[ca]\ndefault_ca=c\n[c]\ndatabase=%s\ndefault_md=sha256\ncrlnumber=%s\n' "$work/index" "$work/number" >"$work/ca.cnf"
echo 01 >"$work/number"
openssl ca -gencrl -crldays 1 -config "$work/ca.cnf" -keyfile "$work/rsa" -cert certificate.pem | openssl crl -outform der -out crl.der
openssl rsa -in "$work/rsa" -traditional -outform der -out rsa-key.der
openssl ec -in "$work/ec" -outform der -out ec-key.der
for key in rsa ec ed; do
	openssl pkcs8 -topk8 -nocrypt -in "$work/$key" -outform der -out $key-pkcs8.der
	openssl pkey -in "$work/$key" -pubout -outform der -out $key-public.der
done
openssl pkcs8 -topk8 -passout pass:test -in "$work/rsa" -outform der -out encrypted-key.der
openssl crl2pkcs7 -nocrl -certfile certificate.pem -outform der -out chain.p7b
echo hello | openssl cms -encrypt -stream -outform der -out streamed.p7m certificate.pem
openssl pkcs12 -export -in certificate.pem -inkey "$work/rsa" -passout pass:test -out store.p12

puttygen "$work/ssh" -o "$work/key.ppk" && cat "$work/key.ppk" >key.ppk
echo hello | age -R "$work/ssh.pub" >hello.age
keytool -importkeystore -srckeystore store.p12 -srcstorepass test -destkeystore "$work/store.jks" -deststoretype jks -deststorepass testtest
cp "$work/store.jks" .
gpg --homedir "$work" --batch --passphrase '' --quick-generate-key test.example ed25519
gpg --homedir "$work" --armor --comment test --export >public.asc
gpgconf --homedir "$work" --kill all
cp "$work/pubring.kbx" .
printf 'addent -password -p host/test.example@EXAMPLE -k 1 -e %s\ntest\n' aes256-cts aes128-cts >"$work/entries"
echo "wkt $work/host.keytab" | cat "$work/entries" - | ktutil && cat "$work/host.keytab" >host.keytab
/usr/bin/python3 -c 'import pykeepass; pykeepass.create_database("store.kdbx", password="test")'

# Only the headers are kept, and zeros stand for the key material.
for version in 1 2; do
	rm -f "$work/disk" && truncate -s 20M "$work/disk"
	printf test | cryptsetup -q luksFormat --type luks$version -s 256 --pbkdf pbkdf2 --pbkdf-force-iterations 1000 "$work/disk" -
	truncate -s $((version == 1 ? 4 : 32))K "$work/disk"
	truncate -s $((version == 1 ? 132 : 32))K "$work/disk"
	gzip -9n <"$work/disk" >volume.luks$version.gz
done
