import {
  AbstractBatchDelOperation,
  AbstractBatchOptions,
  AbstractBatchPutOperation,
  AbstractChainedBatch,
  AbstractChainedBatchDelOptions,
  AbstractChainedBatchPutOptions,
  AbstractChainedBatchWriteOptions,
  AbstractClearOptions,
  AbstractDatabaseHooks,
  AbstractDatabaseOptions,
  AbstractDelOptions,
  AbstractGetManyOptions,
  AbstractGetOptions,
  AbstractHasManyOptions,
  AbstractHasOptions,
  AbstractIterator,
  AbstractIteratorOptions,
  AbstractKeyIterator,
  AbstractKeyIteratorOptions,
  AbstractLevel,
  AbstractOpenOptions,
  AbstractPutOptions,
  AbstractSnapshot,
  AbstractSublevel,
  AbstractSublevelOptions,
  AbstractValueIterator,
  AbstractValueIteratorOptions,
} from 'abstract-level'

/** Bytes that a call has worked through. Both are 0 at its start, and while it waits for a lock. */
export interface Progress {
  done: number
  /** An estimate, which may grow. */
  total: number
}

export interface Monitoring {
  /** Cancels the call, which then rejects with `LEVEL_ABORTED` unless it has taken effect. */
  signal?: AbortSignal
  /** An exception from it cancels the call, which then rejects with that exception. */
  onProgress?: (progress: Progress) => void
}

export interface Locking extends Monitoring {
  /** Milliseconds to wait for another writer to close. It may be `Infinity`. The default is 0. */
  lockWait?: number
}

/** A limit on the memory of all the databases that are opened with it. */
export class MemoryBudget {
  #private
  /** `bytes` is at least 8 MiB. */
  constructor(bytes: number)
}

export interface OpenOptions extends AbstractOpenOptions, Locking {
  /** Takes no lock and changes nothing, so it works beside a writer. See `refresh()`. */
  readOnly?: boolean
  /** Bytes in a memtable, from 4 KiB to 4 GiB. The default is 32 MiB. */
  writeBufferSize?: number
  /** Bytes for the cache of hot entries. The default is half of `writeBufferSize`. */
  cacheSize?: number
  /** False writes tables without any compression. */
  compression?: boolean
  /** False maps no files. That is slower, but a failing disk is an error and not a SIGBUS. */
  mmap?: boolean
  /** Shares one open database among all the opens in the process that give this option. */
  multithreading?: boolean
  budget?: MemoryBudget
  /** Bytes of logs to keep for feeds that lag. Give at least twice `writeBufferSize`. */
  keptLogSize?: number
}

export interface Syncing {
  /** Resolves only once this write and all earlier ones will survive a loss of power. */
  sync?: boolean
}

export interface Expiring {
  /** Milliseconds after which the entry acts as deleted. */
  ttl?: number
}

export interface InSublevel {
  /** Applies the operation to this sublevel, with its encodings. */
  sublevel?: AbstractSublevel<any, any, any, any>
}

export type BatchOperation<TDatabase, K, V> =
  | (Omit<AbstractBatchPutOperation<TDatabase, K, V>, 'sublevel'> & InSublevel & Syncing & Expiring)
  | (Omit<AbstractBatchDelOperation<TDatabase, K>, 'sublevel'> & InSublevel & Syncing)

export interface ChainedBatch<TDatabase, KDefault, VDefault> extends AbstractChainedBatch<
  TDatabase,
  KDefault,
  VDefault
> {
  put(key: KDefault, value: VDefault): this
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: AbstractChainedBatchPutOptions<TDatabase, K, V> & Syncing & Expiring,
  ): this
  del(key: KDefault): this
  del<K = KDefault>(key: K, options: AbstractChainedBatchDelOptions<TDatabase, K> & Syncing): this
  write(options?: AbstractChainedBatchWriteOptions & Syncing): Promise<void>
}

/** As the fields of `sks_stats` in db.h. */
export interface Stats {
  sequence: number
  memtableBytes: number
  memtableMemory: number
  cacheMemory: number
  logBytes: number
  tableBytes: number
  tableKeys: number
  deadBytes: number
  compactionDebtBytes: number
  rangeDeletes: number
  snapshots: number
  stallNs: number
  syncs: number
  backgroundErrors: number
}

export interface KeyOptions<K> {
  keyEncoding?: AbstractPutOptions<K, unknown>['keyEncoding']
}

/** A fault that a repair has found. */
export interface Damage {
  file: string
  message: string
  /** If true, the stored keys from `first` to `last` may be missing or have an older value. */
  keysAtRisk: boolean
  /** Both bounds are included. `undefined` is an open end. */
  first: Buffer | undefined
  last: Buffer | undefined
}

/** The rejection of a transaction that could not commit. */
export interface ConflictError extends Error {
  code: 'SKIPSTONE_CONFLICT'
  /** A key that was read and then written by another, as stored. Not every conflict has one. */
  key: Buffer | undefined
}

export type FeedOperation<K, V> =
  | { type: 'put'; key: K; value: V; /** Milliseconds since 1970. */ expiresAt?: number }
  | { type: 'del'; key: K }
  /** It can be passed to `clear()`. */
  | { type: 'clear'; gte: Buffer; lt?: Buffer; keyEncoding: 'buffer' }

export interface Commit<K, V> {
  /** Can be stored, and given as `after` to go on from this commit. */
  position: string
  operations: Array<FeedOperation<K, V>>
}

export interface FeedOptions<K, V> extends Omit<AbstractSublevelOptions<K, V>, 'separator'> {
  /** The position to start after. By default, the feed starts at its call. */
  after?: string
  /** Gives only commits that will survive a loss of power. */
  sync?: boolean
  signal?: AbortSignal
}

export interface Feed<K, V> extends AsyncIterableIterator<Commit<K, V>> {
  /** After the last commit that the feed gave or passed over. `undefined` until it has started. */
  readonly position: string | undefined
  /** Takes a snapshot of the database, and moves the feed to it. This ends a gap. */
  snapshot(): Promise<AbstractSnapshot>
  close(): Promise<void>
}

/** Writes that depend on a key's value. */
export interface Updating<KDefault, VDefault, TOptions = unknown> {
  /**
   * Adds to a counter of decimal text, and gives the sum. An absent key counts as 0. A sum beyond
   * the safe integers comes as a bigint even if `amount` is a number.
   */
  add(key: KDefault, amount?: number): Promise<number>
  add(key: KDefault, amount: bigint): Promise<bigint>
  add<K = KDefault>(
    key: K,
    amount: number,
    options: KeyOptions<K> & Syncing & TOptions,
  ): Promise<number>
  add<K = KDefault>(
    key: K,
    amount: bigint,
    options: KeyOptions<K> & Syncing & TOptions,
  ): Promise<bigint>

  /** Writes `desired` if the value is `expected`, and says whether it did. `undefined` is absent. */
  compareAndSwap(
    key: KDefault,
    expected: VDefault | undefined,
    desired: VDefault | undefined,
  ): Promise<boolean>
  compareAndSwap<K = KDefault, V = VDefault>(
    key: K,
    expected: V | undefined,
    desired: V | undefined,
    options: AbstractPutOptions<K, V> & Syncing & Expiring & TOptions,
  ): Promise<boolean>
}

type InTransaction<TOptions> = Omit<TOptions, 'snapshot'> & InSublevel

/** A database or a sublevel, as a transaction sees it. */
export interface Change<KDefault = string, VDefault = string> extends Updating<
  KDefault,
  VDefault,
  InSublevel
> {
  get(key: KDefault): Promise<VDefault | undefined>
  get<K = KDefault, V = VDefault>(
    key: K,
    options: InTransaction<AbstractGetOptions<K, V>>,
  ): Promise<V | undefined>
  getMany(keys: KDefault[]): Promise<Array<VDefault | undefined>>
  getMany<K = KDefault, V = VDefault>(
    keys: K[],
    options: InTransaction<AbstractGetManyOptions<K, V>>,
  ): Promise<Array<V | undefined>>
  has(key: KDefault): Promise<boolean>
  has<K = KDefault>(key: K, options: InTransaction<AbstractHasOptions<K>>): Promise<boolean>
  hasMany(keys: KDefault[]): Promise<boolean[]>
  hasMany<K = KDefault>(
    keys: K[],
    options: InTransaction<AbstractHasManyOptions<K>>,
  ): Promise<boolean[]>

  iterator<K = KDefault, V = VDefault>(
    options?: InTransaction<AbstractIteratorOptions<K, V>>,
  ): AbstractIterator<unknown, K, V>
  keys<K = KDefault>(
    options?: InTransaction<AbstractKeyIteratorOptions<K>>,
  ): AbstractKeyIterator<unknown, K>
  values<K = KDefault, V = VDefault>(
    options?: InTransaction<AbstractValueIteratorOptions<K, V>>,
  ): AbstractValueIterator<unknown, K, V>

  put(key: KDefault, value: VDefault): Promise<void>
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: AbstractPutOptions<K, V> & InSublevel & Syncing & Expiring,
  ): Promise<void>
  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: AbstractDelOptions<K> & InSublevel & Syncing): Promise<void>
  batch(operations: Array<BatchOperation<unknown, KDefault, VDefault>>): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: Array<BatchOperation<unknown, K, V>>,
    options: AbstractBatchOptions<K, V> & Syncing & Expiring,
  ): Promise<void>
  clear<K = KDefault>(options?: InTransaction<AbstractClearOptions<K>> & Syncing): Promise<void>

  /** Any sublevel of the same database, within this transaction. Its hooks and events apply. */
  sublevel<K, V>(sublevel: AbstractSublevel<any, any, K, V>): Change<K, V>
  sublevel<K = string, V = string>(
    name: string | string[],
    options?: AbstractSublevelOptions<K, V>,
  ): Change<K, V>
}

/** What a database and its sublevels both add to abstract-level. */
export interface LevelMethods<KDefault, VDefault> extends Updating<KDefault, VDefault> {
  /**
   * Runs `body` in a serializable transaction, again after each conflict, and gives its result.
   * It rejects with a `ConflictError` if it cannot commit.
   */
  transaction<T>(
    body: (change: Change<KDefault, VDefault>) => T | PromiseLike<T>,
    options?: Syncing,
  ): Promise<T>

  /** Resolves once every earlier write will survive a loss of power. */
  sync(): Promise<void>

  /** The commits, in order. */
  changes<K = KDefault, V = VDefault>(options?: FeedOptions<K, V>): Feed<K, V>

  /** Estimates the stored bytes from `start` up to, but not including, `end`. */
  approximateSize(start: KDefault, end: KDefault): Promise<number>
  approximateSize<K = KDefault>(start: K, end: K, options: KeyOptions<K>): Promise<number>

  /** Frees the space of what is dead from `start` to `end`, both included. */
  compactRange(start: KDefault, end: KDefault): Promise<void>
  compactRange<K = KDefault>(start: K, end: K, options: KeyOptions<K> & Monitoring): Promise<void>
}

export type Sublevel<TParent, KDefault = string, VDefault = string> = SublevelMethods<
  KDefault,
  VDefault
> &
  AbstractSublevel<TParent, string | Buffer, KDefault, VDefault>

interface SublevelMethods<KDefault, VDefault> extends LevelMethods<KDefault, VDefault> {
  put(key: KDefault, value: VDefault): Promise<void>
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: AbstractPutOptions<K, V> & Syncing & Expiring,
  ): Promise<void>

  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: AbstractDelOptions<K> & Syncing): Promise<void>

  batch(operations: Array<BatchOperation<this, KDefault, VDefault>>): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: Array<BatchOperation<this, K, V>>,
    options: AbstractBatchOptions<K, V> & Syncing & Expiring,
  ): Promise<void>
  batch(): ChainedBatch<this, KDefault, VDefault>

  /** One range delete, however many keys it covers, unless a snapshot is given. */
  clear<K = KDefault>(options?: AbstractClearOptions<K> & Syncing): Promise<void>

  sublevel(name: string | string[]): Sublevel<this, string, string>
  sublevel<K = string, V = string>(
    name: string | string[],
    options: AbstractSublevelOptions<K, V>,
  ): Sublevel<this, K, V>
}

export interface SkipstoneLevel<KDefault = string, VDefault = string> extends LevelMethods<
  KDefault,
  VDefault
> {}

/** An abstract-level database in a directory. */
export class SkipstoneLevel<KDefault = string, VDefault = string> extends AbstractLevel<
  string | Buffer,
  KDefault,
  VDefault
> {
  constructor(location: string, options?: AbstractDatabaseOptions<KDefault, VDefault> & OpenOptions)

  /** Deletes a closed database's files, and its directory if that empties it. */
  static destroy(location: string): Promise<void>

  /** Rebuilds a closed database from all that is readable, and gives the faults that it found. */
  static repair(location: string, options?: Locking): Promise<Damage[]>

  get location(): string

  // As inherited, its type would keep this class from being passed as an AbstractLevel.
  hooks: AbstractDatabaseHooks<any>

  open(options?: OpenOptions): Promise<void>

  put(key: KDefault, value: VDefault): Promise<void>
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: AbstractPutOptions<K, V> & Syncing & Expiring,
  ): Promise<void>

  del(key: KDefault): Promise<void>
  del<K = KDefault>(key: K, options: AbstractDelOptions<K> & Syncing): Promise<void>

  batch(operations: Array<BatchOperation<this, KDefault, VDefault>>): Promise<void>
  batch<K = KDefault, V = VDefault>(
    operations: Array<BatchOperation<this, K, V>>,
    options: AbstractBatchOptions<K, V> & Syncing & Expiring,
  ): Promise<void>
  batch(): ChainedBatch<this, KDefault, VDefault>

  /** One range delete, however many keys it covers, unless a snapshot is given. */
  clear<K = KDefault>(options?: AbstractClearOptions<K> & Syncing): Promise<void>

  sublevel(name: string | string[]): Sublevel<this, string, string>
  sublevel<K = string, V = string>(
    name: string | string[],
    options: AbstractSublevelOptions<K, V>,
  ): Sublevel<this, K, V>

  /**
   * Writes a durable, consistent copy into a new or empty directory, while writes go on. Tables
   * that the earlier backup `since` holds are linked and not copied.
   */
  backup(location: string, options?: { since?: string } & Monitoring): Promise<void>

  /** Brings a read-only database up to date with its writer. */
  refresh(): Promise<void>

  stats(): Promise<Stats>
}

// Without this, the types above that are not marked `export` would be exported too.
export {}
