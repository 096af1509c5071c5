// A preload that moves `Date.now()` by CLOCK_SHIFT_MS in the main thread. The clock goes on running.
const now = Date.now;
Date.now = () => now() + Number(process.env.CLOCK_SHIFT_MS);
