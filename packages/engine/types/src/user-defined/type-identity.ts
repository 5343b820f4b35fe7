import type { DataType } from '../declarations/data-type.ts';

/** What the catalog says of a type that a user made, whatever its kind. */
export type TypeIdentity = Pick<DataType, 'oid' | 'name' | 'namespace' | 'arrayOid' | 'displayName'>;
