import {
  AbstractBatchDelOperation,
  AbstractBatchOptions,
  AbstractBatchPutOperation,
  AbstractChainedBatch,
  AbstractChainedBatchPutOptions,
  AbstractChainedBatchWriteOptions,
  AbstractClearOptions,
  AbstractDatabaseHooks,
  AbstractDatabaseOptions,
  AbstractDelOptions,
  AbstractLevel,
  AbstractOpenOptions,
  AbstractPutOptions,
} from 'abstract-level'

export interface OpenOptions extends AbstractOpenOptions {
  /** Takes no lock and changes nothing, so it works beside a writer. See `refresh()`. */
  readOnly?: boolean
  /** Bytes in a memtable, from 4 KiB to 4 GiB. The default is 32 MiB. */
  writeBufferSize?: number
  /** Bytes for the cache of hot entries. The default is half of `writeBufferSize`. */
  cacheSize?: number
  /** False writes tables without LZ4. */
  compression?: boolean
  /** False maps no files. That is slower, but a failing disk is an error and not a SIGBUS. */
  mmap?: boolean
}

export interface Syncing {
  /** Resolves only once this write and all earlier ones will survive a loss of power. */
  sync?: boolean
}

export interface Expiring {
  /** Milliseconds after which the entry acts as deleted. */
  ttl?: number
}

export type BatchOperation<TDatabase, K, V> =
  (AbstractBatchPutOperation<TDatabase, K, V> & Expiring) | AbstractBatchDelOperation<TDatabase, K>

export interface ChainedBatch<TDatabase, KDefault, VDefault> extends AbstractChainedBatch<
  TDatabase,
  KDefault,
  VDefault
> {
  put(key: KDefault, value: VDefault): this
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: AbstractChainedBatchPutOptions<TDatabase, K, V> & Expiring,
  ): this
  write(options?: AbstractChainedBatchWriteOptions & Syncing): Promise<void>
}

/** As the fields of `sks_stats` in db.h. */
export interface Stats {
  sequence: number
  memtableBytes: number
  memtableMemory: number
  logBytes: number
  tableBytes: number
  deadBytes: number
  compactionDebtBytes: number
  rangeDeletes: number
  snapshots: number
  stallNs: number
  syncs: number
  backgroundErrors: number
}

/** An abstract-level database in a directory. */
export class SkipstoneLevel<KDefault = string, VDefault = string> extends AbstractLevel<
  string | Buffer,
  KDefault,
  VDefault
> {
  constructor(location: string, options?: AbstractDatabaseOptions<KDefault, VDefault> & OpenOptions)

  /** Deletes a closed database's files, and its directory if that empties it. */
  static destroy(location: string): Promise<void>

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

  /** Writes a durable, consistent copy into a new or empty directory, while writes go on. */
  backup(location: string): Promise<void>

  /** Brings a read-only database up to date with its writer. */
  refresh(): Promise<void>

  stats(): Promise<Stats>
}
