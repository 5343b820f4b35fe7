import type { Oid } from '@quintet/runtime';
import type { DataType, Domain } from '../declarations/data-type.ts';
import type { TypeIdentity } from './type-identity.ts';

/** A domain behaves as its base type does. Its constraints are expressions, so the executor checks them. */
export function domainType(identity: TypeIdentity, domain: Domain, collation: Oid): DataType {
  const { base, baseTypmod } = domain;
  return {
    ...identity,
    kind: 'domain',
    category: base.category,
    preferred: false,
    collation,
    domain,
    delimiter: base.delimiter,
    disk: base.disk,
    parse: (text, _typmod, env) => base.parse(text, baseTypmod, env),
    format: base.format,
    receive: (bytes, _typmod, env) => base.receive(bytes, baseTypmod, env),
    send: base.send,
    compare: base.compare,
    hashKey: base.hashKey,
  };
}
