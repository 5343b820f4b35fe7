/** A certificate authority for tests. Node can sign but not issue, so the few structures of X.509 are written out in DER. */
import { generateKeyPairSync, type KeyObject, sign } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const DAY_MS = 86_400_000;

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.of(tag, ...size), body]);
}

const sequence = (...parts: Buffer[]): Buffer => der(0x30, ...parts);
const integer = (value: number): Buffer => der(0x02, Buffer.of(value));
const oid = (hex: string): Buffer => der(0x06, Buffer.from(hex, 'hex'));
const extension = (id: string, value: Buffer): Buffer => sequence(oid(id), der(0x04, value));
const attribute = (id: string, text: string): Buffer => der(0x31, sequence(oid(id), der(0x0c, Buffer.from(text))));
const subject = (name: string): Buffer => sequence(attribute('55040a', 'Tests'), attribute('550403', name));

function inDays(days: number): Buffer {
  return der(0x17, Buffer.from(new Date(Date.now() + days * DAY_MS).toISOString().replace(/^..|[-:T]|\.\d+/g, '')));
}

/** Not SHA-256, so that channel binding has to look. */
const ECDSA_WITH_SHA384 = sequence(oid('2a8648ce3d040303'));
const IS_AUTHORITY = extension('551d13', sequence(der(0x01, Buffer.of(0xff))));
const IS_LOOPBACK = extension(
  '551d11',
  sequence(der(0x82, Buffer.from('localhost')), der(0x87, Buffer.of(127, 0, 0, 1))),
);

export interface Certified {
  readonly serial: number;
  /** In PEM. */
  readonly cert: string;
  readonly key: string;
}

export class Authority {
  readonly cert: string;
  readonly #keys = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
  #lastSerial = 0;

  constructor(private readonly name = 'Test authority') {
    this.cert = this.#certify(name, this.#keys.publicKey, IS_AUTHORITY);
  }

  /** Good for a client, and for a server on loopback. */
  issue(name: string): Certified {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
    const cert = this.#certify(name, publicKey, IS_LOOPBACK);
    return { serial: this.#lastSerial, cert, key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString() };
  }

  /** Writes `NAME.crt` and `NAME.key` into a folder, and its own certificate as `root.crt`. */
  install(folder: string, name: string): Certified {
    const issued = this.issue(name);
    const files = { 'root.crt': this.cert, [`${name}.crt`]: issued.cert, [`${name}.key`]: issued.key };
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text, { mode: 0o600 });
    return issued;
  }

  revocationList({ serial }: Certified): string {
    const revoked = sequence(sequence(integer(serial), inDays(-1)));
    return this.#signed('X509 CRL', integer(1), ECDSA_WITH_SHA384, subject(this.name), inDays(-1), inDays(1), revoked);
  }

  #certify(name: string, publicKey: KeyObject, purpose: Buffer): string {
    return this.#signed(
      'CERTIFICATE',
      der(0xa0, integer(2)),
      integer(++this.#lastSerial),
      ECDSA_WITH_SHA384,
      subject(this.name),
      sequence(inDays(-1), inDays(1)),
      subject(name),
      publicKey.export({ type: 'spki', format: 'der' }),
      der(0xa3, sequence(purpose)),
    );
  }

  #signed(label: string, ...fields: Buffer[]): string {
    const body = sequence(...fields);
    const signature = der(0x03, Buffer.of(0), sign('sha384', body, this.#keys.privateKey));
    const text = sequence(body, ECDSA_WITH_SHA384, signature)
      .toString('base64')
      .replace(/.{1,64}/g, '$&\n');
    return `-----BEGIN ${label}-----\n${text}-----END ${label}-----\n`;
  }
}
