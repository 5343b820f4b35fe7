/** The views of who may connect, and of how each client has. */
import { RoleOid, type SystemRow } from '@quintet/catalog';
import { nameParts, type TlsFacts } from '@quintet/runtime';
import { arrayOf, NO_TYPMOD, numericType } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import type { RowSources } from './rows.ts';

function slashed(name: string): string {
  return `/${nameParts(name).join('/')}`;
}

function tlsColumns({ version, cipher, certificate }: TlsFacts, env: SessionState): SystemRow {
  return {
    version,
    cipher,
    bits: Number(/(?:AES|ARIA|CAMELLIA)_?(\d+)/.exec(cipher)?.[1] ?? (cipher.includes('CHACHA20') ? 256 : 0)) || null,
    ...(certificate && {
      client_dn: slashed(certificate.subject),
      client_serial: numericType.parse(certificate.serialNumber.replace(/\w+/, decimal), NO_TYPMOD, env),
      issuer_dn: slashed(certificate.issuer),
    }),
  };
}

function decimal(hex: string): string {
  return BigInt(`0x${hex}`).toString();
}

export const ACCESS_VIEWS: RowSources = {
  pg_stat_ssl: (env) =>
    [...env.peers]
      .filter(([, { backendType }]) => backendType === 'client backend')
      .filter(([, peer]) =>
        [peer.role, RoleOid.pg_read_all_stats].some((role) => env.catalog.rights.hasPrivilegesOf(role)),
      )
      .map(([pid, { link }]) => ({ pid, ssl: link.tls !== undefined, ...(link.tls && tlsColumns(link.tls, env)) })),
  pg_ident_file_mappings: ({ server }) =>
    (server.accessFiles?.listMappings() ?? []).map(({ line, error, mapping }) => ({
      line_number: line,
      map_name: mapping?.map,
      sys_name: mapping?.claimed,
      pg_username: mapping?.role,
      error,
    })),
  pg_hba_file_rules: ({ server }) =>
    (server.accessFiles?.listRules() ?? []).map(({ line, error, rule }) => ({
      line_number: line,
      error,
      ...(rule && {
        type: rule.type,
        database: arrayOf(rule.databases.map(({ text }) => text)),
        user_name: arrayOf(rule.users.map(({ text }) => text)),
        address: rule.address,
        netmask: rule.netmask,
        auth_method: rule.method,
        options: rule.options.length > 0 ? arrayOf([...rule.options]) : null,
      }),
    })),
};
