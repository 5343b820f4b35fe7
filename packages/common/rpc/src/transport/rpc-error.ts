/** The gRPC status codes that Quintet uses. `common.proto` says what they mean between services. */
export const Status = {
  ok: 0,
  cancelled: 1,
  unknown: 2,
  invalidArgument: 3,
  permissionDenied: 7,
  resourceExhausted: 8,
  failedPrecondition: 9,
  fenced: 9,
  replay: 10,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
  dataLoss: 15,
  unauthenticated: 16,
} as const;

export class RpcError extends Error {
  override readonly name = 'RpcError';

  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function toRpcError(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  return new RpcError(Status.unknown, error instanceof Error ? error.message : String(error));
}

export function hasStatus(error: unknown, code: number): boolean {
  return error instanceof RpcError && error.code === code;
}

/** Whether the peer or the way to it went away. A reset HTTP/2 stream shows as cancelled or as internal. */
export function isTransient(error: unknown): boolean {
  return [Status.unavailable, Status.cancelled, Status.internal].some((code) => hasStatus(error, code));
}

/** Protobuf makes every nested message optional. */
export function required<T>(field: T | undefined, name: string): T {
  if (field === undefined) throw new RpcError(Status.invalidArgument, `the request has no ${name}`);
  return field;
}
