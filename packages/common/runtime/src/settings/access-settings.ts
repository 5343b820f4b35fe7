/** The settings that decide who gets in. A relative path starts at the data folder. */
import { booleanSetting, enumSetting, integerSetting, type StringSetting, stringSetting } from './definition.ts';

const TLS_VERSIONS = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;

const reloadable = (value: string, description: string): StringSetting =>
  stringSetting({ default: value, context: 'sighup', description });
const fixed = (value: string, description: string): StringSetting =>
  stringSetting({ default: value, context: 'postmaster', description });

export const ACCESS_SETTINGS = {
  hba_file: fixed('pg_hba.conf', 'The rules that say who may connect, and how they prove who they are.'),
  ident_file: fixed('pg_ident.conf', 'The maps from the names in certificates to roles.'),
  superuser_password_file: fixed(
    '',
    'Holds the password of postgres, for as long as that role has none of its own. A missing one is generated.',
  ),
  superuser_reserved_connections: integerSetting({
    default: 3,
    min: 0,
    max: 262143,
    context: 'postmaster',
    description: 'How many of max_connections are kept for superusers.',
  }),

  ssl: booleanSetting({ default: false, context: 'sighup', description: 'Whether clients may use TLS.' }),
  ssl_cert_file: reloadable('server.crt', "The server's certificate, followed by any intermediate ones."),
  ssl_key_file: reloadable('server.key', "The server's private key."),
  ssl_ca_file: reloadable('', "The authorities that sign clients' certificates."),
  ssl_crl_file: reloadable('', "The lists of clients' certificates that have been revoked."),
  ssl_ciphers: reloadable('HIGH:MEDIUM:+3DES:!aNULL', 'The ciphers that are allowed up to TLS 1.2.'),
  ssl_prefer_server_ciphers: booleanSetting({
    default: true,
    context: 'sighup',
    description: "Whether the server's order of ciphers counts, and not the client's.",
  }),
  ssl_ecdh_curve: reloadable('prime256v1', 'The curve for the exchange of keys.'),
  ssl_dh_params_file: reloadable('', 'The parameters for an exchange of keys without a curve.'),
  ssl_min_protocol_version: enumSetting({
    values: TLS_VERSIONS,
    default: 'TLSv1.2',
    context: 'sighup',
    description: 'The oldest version of TLS that is allowed.',
  }),
  ssl_max_protocol_version: enumSetting({
    values: ['', ...TLS_VERSIONS],
    default: '',
    context: 'sighup',
    description: 'The newest version of TLS that is allowed, if there is a limit.',
  }),
  ssl_library: stringSetting({ default: 'OpenSSL', context: 'internal', description: 'What implements TLS.' }),

  cluster_secret_file: fixed('quintet/cluster-secret', 'What the services know each other by. Wal generates it.'),
  cluster_ssl_ca_file: fixed('', 'Turns on mutual TLS between the services, and names the authority that signs them.'),
  cluster_ssl_cert_file: fixed('cluster.crt', 'The certificate that a service shows to the others.'),
  cluster_ssl_key_file: fixed('cluster.key', 'The private key of that certificate.'),
};
