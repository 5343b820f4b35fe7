/** Two bytes of protobuf can become an object, so a request's fields are counted before it is decoded. */
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { RpcError, Status } from '@quintet/rpc';

/** As many as PostgreSQL's protocol can count. */
const MAX_PARAMETERS = 65_535;
const STATEMENT_FIELD = 1;

export function checkRequestSize(request: Uint8Array): void {
  const checkFields = (message: Uint8Array, isRequest: boolean): void => {
    const reader = new BinaryReader(message);
    // A statement also has its text.
    for (let count = 1; reader.pos < reader.len; count++) {
      if (count > MAX_PARAMETERS + 1)
        throw new RpcError(Status.resourceExhausted, `a request can have at most ${MAX_PARAMETERS} parameters`);
      const [field, type] = reader.tag();
      if (isRequest && field === STATEMENT_FIELD && type === WireType.LengthDelimited)
        checkFields(reader.bytes(), false);
      else reader.skip(type, field);
    }
  };
  if (request.length > 2 * MAX_PARAMETERS) checkFields(request, true);
}
