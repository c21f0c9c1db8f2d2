-- Every change to a job, each in one atomic call: ARGV[1] names it and ARGV[2] is its JSON.
-- A step's message is pushed in the same call that marks the step as queued, so no crash can
-- come between the two. Every call is safe to repeat. Times are milliseconds on Redis's clock.
--
-- gf:job:<id>        hash  the record that callers see
-- gf:steps:<id>      hash  step -> its state, while the job is open
-- gf:outcomes:<id>   hash  step -> the name of its result, or its problem document
-- gf:jobs:<owner>    zset  the caller's jobs, in the order accepted
-- gf:open:<owner>    set   those that have not ended
-- gf:queued:<svc>    zset  <id>/<step> that await a worker; the list <svc> holds their messages
-- gf:leases          zset  <id>/<step> by when it is given up for lost
-- gf:ended           zset  jobs by when they ended; also the channel that announces it
-- gf:datasets        zset  <owner>/<dataset> by last use
-- gf:trash           zset  jobs whose results are still to be removed from the store
-- gf:counts          hash  counters for metrics

local call, given = redis.call, cjson.decode(ARGV[2])
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function field(job, name) return call('HGET', 'gf:job:' .. job, name) end
local function set(job, ...) call('HSET', 'gf:job:' .. job, ...) end
local function count(name) call('HINCRBY', 'gf:counts', name, 1) end
local function place(step) return step.job .. '/' .. step.id end
local function save(step) call('HSET', 'gf:steps:' .. step.job, step.id, cjson.encode(step)) end

local function load(job, id)
  local text = call('HGET', 'gf:steps:' .. job, id)
  return text and cjson.decode(text)
end

-- The step, if the caller's attempt is still the one that counts.
local function held()
  local step = load(given.job, given.step)
  return step and step.state == 'running' and step.token == given.token and step
end

-- New jobs join the back of a queue. Retries and later steps of a begun job go to its front.
local function enqueue(step, push)
  step.state, step.queued = 'queued', now
  save(step)
  call('ZREM', 'gf:leases', place(step))
  call('ZADD', 'gf:queued:' .. step.service, field(step.job, 'created'), place(step))
  call(push, step.service, step.message)
end

local function advance(step, share)
  if share <= step.progress then return end
  local gain = (share - step.progress) / field(step.job, 'steps')
  call('HINCRBYFLOAT', 'gf:job:' .. step.job, 'progress', string.format('%.9f', gain))
  step.progress = share
end

local function touch_datasets(job)
  for _, id in ipairs(cjson.decode(field(job, 'datasets'))) do
    call('ZADD', 'gf:datasets', now, field(job, 'owner') .. '/' .. id)
  end
end

local function conclude(job, fields)
  if field(job, 'ended') then return end
  for name, value in pairs(fields) do set(job, name, value) end
  set(job, 'ended', now)
  for _, text in ipairs(call('HVALS', 'gf:steps:' .. job)) do
    local step = cjson.decode(text)
    call('ZREM', 'gf:leases', place(step))
    if call('ZREM', 'gf:queued:' .. step.service, place(step)) == 1 then
      call('LREM', step.service, 1, step.message)
    end
  end
  call('DEL', 'gf:steps:' .. job, 'gf:outcomes:' .. job)
  call('SREM', 'gf:open:' .. field(job, 'owner'), job)
  call('ZADD', 'gf:ended', now, job)
  touch_datasets(job)
  count('jobs/' .. field(job, 'analysis') .. '/' .. fields.status)
  call('PUBLISH', 'gf:ended', job)
end

-- `fields` are the job's, should this end it. An error ends it unless the plan tolerates errors.
local function settle(step, fields)
  local job = step.job
  if #step.next == 0 or not (fields.result or field(job, 'tolerant') == '1') then
    return conclude(job, fields)
  end
  advance(step, 1)
  step.state = 'ended'
  save(step)
  call('ZREM', 'gf:leases', place(step))
  call('HSET', 'gf:outcomes:' .. job, step.id, fields.result or fields.error)
  call('HINCRBY', 'gf:job:' .. job, 'spent', now - step.started)
  for _, id in ipairs(step.next) do
    local later = load(job, id)
    later.waiting = later.waiting - 1
    if later.waiting == 0 then enqueue(later, 'RPUSH') else save(later) end
  end
end

local function retry(step, reason)
  if reason == 'worker_lost' or reason == 'lease_expired' then step.losses = step.losses + 1 end
  if step.losses >= given.max_attempts then
    return settle(step, { status = 'failed', error = given.lost })
  end
  step.overdue = step.overdue or reason == 'time_limit'
  count('retries/' .. step.service .. '/' .. reason)
  enqueue(step, 'RPUSH')
end

local function purge(job)
  conclude(job, { status = 'cancelled' })
  if field(job, 'idempotency') then call('DEL', field(job, 'idempotency')) end
  call('ZREM', 'gf:jobs:' .. field(job, 'owner'), job)
  call('ZREM', 'gf:ended', job)
  call('DEL', 'gf:job:' .. job)
  call('ZADD', 'gf:trash', now, job)
end

local actions = {}

-- Returns the id of the job, which is an earlier one for a repeated key; or nothing, if full.
function actions.submit()
  local job, record = given.job, given.record
  if field(job, 'status') then return job end
  local earlier = record.idempotency and call('GET', record.idempotency)
  if earlier then return earlier end
  if call('SCARD', 'gf:open:' .. record.owner) >= given.max_open then return false end
  call('ZADD', 'gf:jobs:' .. record.owner, call('INCR', 'gf:sequence'), job)
  call('SADD', 'gf:open:' .. record.owner, job)
  if record.idempotency then call('SET', record.idempotency, job) end
  for name, value in pairs(record) do set(job, name, value) end
  set(job, 'status', 'queued', 'created', now, 'steps', #given.steps)
  set(job, 'progress', 0, 'attempts', 0, 'spent', 0)
  touch_datasets(job)
  for _, step in ipairs(given.steps) do
    step.job, step.state, step.attempts, step.losses, step.progress = job, 'waiting', 0, 0, 0
    if step.waiting == 0 then enqueue(step, 'LPUSH') else save(step) end
  end
  return job
end

-- Only one worker can win a queued step, so a message that arrives twice is harmless.
function actions.claim()
  local job, step = given.job, load(given.job, given.step)
  if step and step.state == 'queued' then
    step.state, step.token, step.started = 'running', given.token, now
    step.attempts = step.attempts + 1
    save(step)
    call('ZREM', 'gf:queued:' .. step.service, place(step))
    call('HSETNX', 'gf:job:' .. job, 'started', now)
    set(job, 'status', 'running', 'attempts', math.max(step.attempts, field(job, 'attempts')))
  elseif not held() then
    return false
  end
  call('ZADD', 'gf:leases', now + given.lease, place(step))
  return {
    field(job, 'owner'), step.attempts, now - step.queued, field(job, 'spent'),
    step.overdue and 1 or 0, call('HGETALL', 'gf:outcomes:' .. job),
  }
end

function actions.renew()
  local step = held()
  if not step then return false end
  call('ZADD', 'gf:leases', now + given.lease, place(step))
  if given.progress > step.progress then
    advance(step, given.progress)
    save(step)
  end
  return true
end

function actions.finish()
  local step = held()
  if step then settle(step, given.fields) end
end

function actions.release()
  local step = held()
  if step then retry(step, given.reason) end
end

function actions.cancel()
  if field(given.job, 'status') then conclude(given.job, { status = 'cancelled' }) end
end

function actions.purge()
  if field(given.job, 'status') then purge(given.job) end
end

function actions.keep_dataset()
  call('ZADD', 'gf:datasets', now, given.dataset)
end

function actions.announce()
  call('ZADD', 'gf:workers:' .. given.service, now + given.lease, given.worker)
end

function actions.forget_workers()
  for _, service in ipairs(given.services) do call('DEL', 'gf:workers:' .. service) end
  for _, member in ipairs(call('ZRANGE', 'gf:leases', 0, -1)) do
    local step = load(string.match(member, '(.+)/(.+)'))
    if step then retry(step, step.state == 'running' and 'worker_lost' or 'message_lost') end
  end
end

-- Restarts the steps whose leases have run out, and returns them.
function actions.sweep()
  -- After a gap in the sweeps Redis may have been down, so workers get time to renew.
  if now - (call('GET', 'gf:swept') or 0) > given.lease / 2 then
    for _, member in ipairs(call('ZRANGE', 'gf:leases', 0, -1)) do
      call('ZADD', 'gf:leases', 'GT', now + given.lease / 2, member)
    end
  end
  call('SET', 'gf:swept', now)
  -- A message that left its queue and was not claimed gets a lease too: its taker may be dead.
  for _, service in ipairs(given.services) do
    call('ZREMRANGEBYSCORE', 'gf:workers:' .. service, '-inf', now)
    for _, member in ipairs(call('ZRANGE', 'gf:queued:' .. service, 0, 99)) do
      local step = load(string.match(member, '(.+)/(.+)'))
      if not call('LPOS', service, step.message, 'RANK', -1) then
        call('ZADD', 'gf:leases', 'NX', now + given.lease, member)
      end
    end
  end
  local expired = call('ZRANGEBYSCORE', 'gf:leases', '-inf', now, 'LIMIT', 0, 500)
  for _, member in ipairs(expired) do
    local step = load(string.match(member, '(.+)/(.+)'))
    if step then retry(step, step.state == 'running' and 'lease_expired' or 'message_lost') end
  end
  return expired
end

-- Forgets old jobs. Returns the jobs and datasets whose files are due for removal.
function actions.expire()
  local datasets = {}
  if given.retention > 0 then
    local before = now - given.retention
    for _, job in ipairs(call('ZRANGEBYSCORE', 'gf:ended', '-inf', before, 'LIMIT', 0, 200)) do
      purge(job)
    end
    datasets = call('ZRANGEBYSCORE', 'gf:datasets', '-inf', before, 'LIMIT', 0, 200)
  end
  -- A worker may write for a moment after its job is deleted, so the trash waits out a lease.
  local jobs = call('ZRANGEBYSCORE', 'gf:trash', '-inf', now - given.lease, 'LIMIT', 0, 200)
  return { jobs, datasets }
end

return actions[ARGV[1]]()
