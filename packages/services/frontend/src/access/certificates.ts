/** The server's certificate, and what is read from a client's. */
import { createHash, X509Certificate } from 'node:crypto';
import { nameParts, type OperatorFiles, type Settings, SqlError, TlsAcceptor } from '@quintet/runtime';

export interface ServerTls {
  readonly acceptor: TlsAcceptor;
  /** What SCRAM binds to, so that nobody can relay a login through a certificate of their own. */
  readonly channelBinding: Buffer | undefined;
}

/** By the OIDs, in DER, of signatures with RSA and with ECDSA. RFC 5929 puts SHA-256 in place of MD5 and SHA-1. */
const SIGNATURE_HASHES: Readonly<Record<string, string>> = {
  '2a864886f70d010104': 'sha256',
  '2a864886f70d010105': 'sha256',
  '2a864886f70d01010b': 'sha256',
  '2a864886f70d01010c': 'sha384',
  '2a864886f70d01010d': 'sha512',
  '2a864886f70d01010e': 'sha224',
  '2a8648ce3d0401': 'sha256',
  '2a8648ce3d040301': 'sha224',
  '2a8648ce3d040302': 'sha256',
  '2a8648ce3d040303': 'sha384',
  '2a8648ce3d040304': 'sha512',
};

/** Splits off the first value in DER: a tag, then a length or the count of a length's bytes, then the contents. */
function firstValue(der: Buffer): { contents: Buffer; rest: Buffer } {
  const lengthBytes = der[1]! & 0x80 ? der[1]! & 0x7f : 0;
  const end = 2 + lengthBytes + (lengthBytes > 0 ? der.readUIntBE(2, lengthBytes) : der[1]!);
  return { contents: der.subarray(2 + lengthBytes, end), rest: der.subarray(end) };
}

/** A certificate is its signed part, the signature's algorithm, and the signature. */
function endPointHash({ raw }: X509Certificate): Buffer | undefined {
  const algorithm = firstValue(firstValue(firstValue(raw).contents).rest).contents;
  const hash = SIGNATURE_HASHES[firstValue(algorithm).contents.toString('hex')];
  return hash === undefined ? undefined : createHash(hash).update(raw).digest();
}

export function loadServerTls(settings: Settings, files: OperatorFiles): ServerTls | undefined {
  if (!settings.get('ssl')) return undefined;
  const optional = (path: string): Buffer | undefined => (path === '' ? undefined : files.read(path));
  const cert = files.read(settings.get('ssl_cert_file'));
  const options = {
    cert,
    key: files.readPrivate(settings.get('ssl_key_file')),
    ca: optional(settings.get('ssl_ca_file')),
    // Node reads only the first list in a text.
    crl: optional(settings.get('ssl_crl_file'))
      ?.toString()
      .split(/(?<=-----END X509 CRL-----)\s*(?=-----BEGIN)/),
    dhparam: optional(settings.get('ssl_dh_params_file')),
    ciphers: settings.get('ssl_ciphers'),
    honorCipherOrder: settings.get('ssl_prefer_server_ciphers'),
    ecdhCurve: settings.get('ssl_ecdh_curve'),
    minVersion: settings.get('ssl_min_protocol_version'),
    maxVersion: settings.get('ssl_max_protocol_version') || undefined,
    ALPNProtocols: ['postgresql', 'h2'],
  };
  try {
    if (options.maxVersion && options.maxVersion < options.minVersion)
      throw new Error('ssl_min_protocol_version is above ssl_max_protocol_version');
    return { acceptor: new TlsAcceptor(options), channelBinding: endPointHash(new X509Certificate(cert)) };
  } catch (error) {
    throw new SqlError('config_file_error', `could not set up TLS: ${(error as Error).message}`);
  }
}

/** The name that a certificate claims: its common name, or its whole subject as RFC 2253 writes it. */
export function claimedName(certificate: X509Certificate, whole: boolean): string | undefined {
  if (whole) return nameParts(certificate.subject).reverse().join(',');
  const name: unknown = certificate.toLegacyObject().subject?.CN;
  return typeof name === 'string' ? name : undefined;
}
