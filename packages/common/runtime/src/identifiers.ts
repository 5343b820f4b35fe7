/** The numbers that name things, branded so that one kind is not taken for another. */
declare const brand: unique symbol;
type Branded<Name extends string> = number & { readonly [brand]: Name };

/** A byte position in the write-ahead log. A JS number holds 8 PB of it. */
export type Lsn = Branded<'Lsn'>;
/** A 32-bit transaction id, as a tuple header holds it. Compare two of them modulo 2^32. */
export type Xid = Branded<'Xid'>;
export type Oid = Branded<'Oid'>;
export type BlockNumber = Branded<'BlockNumber'>;

export const INVALID_LSN = 0 as Lsn;
export const INVALID_XID = 0 as Xid;
export const INVALID_OID = 0 as Oid;
export const INVALID_BLOCK = 0xffffffff as BlockNumber;

/** Objects that users create have this OID or a later one. */
export const FIRST_USER_OID = 16384 as Oid;
/** From here on they are those of the extensions that do not ship with the server. Drivers read OIDs as signed. */
export const FIRST_EXTENSION_OID = 0x7000_0000 as Oid;

/** Whether it was handed out for an object in a catalog, rather than fixed in code. */
export function isUserOid(oid: number): boolean {
  return oid >= FIRST_USER_OID && oid < FIRST_EXTENSION_OID;
}
