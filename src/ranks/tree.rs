//! Messages along a binomial tree with rank 0 at its root. The tree depends on the number of ranks alone, and so
//! does the order of every sum, which MPI's own reductions do not promise.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use super::launch;
use super::link::Link;
use super::wire::{decode, encode, sealed, unsealed};
use crate::error::Result;
use crate::particles::{Draws, Packed};

/// Cloning is cheap. The default is a single process.
#[derive(Clone, Default)]
pub(crate) struct Ranks(Option<Arc<Several>>);

struct Several {
    link: Arc<dyn Link>,
    rank: usize,
    len: usize,
    /// Each rank's host, and the cores that it may use.
    places: Vec<(String, String)>,
    bytes: AtomicU64,
    interrupted: AtomicBool,
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.len())
    }
}

impl Ranks {
    pub const ALONE: &Self = &Self(None);

    /// Joins the processes that were launched with this one. Dropping the second value leaves them, and waits until
    /// they all do.
    pub fn join() -> Result<(Self, Box<dyn Any>)> {
        let (link, membership) = launch::open(launch::OPEN)?;
        Ok((Self::on(link), membership))
    }

    fn on(link: Arc<dyn Link>) -> Self {
        let (rank, len) = (link.rank(), link.n_ranks());
        let with = |places| {
            let (link, bytes, interrupted) = (link.clone(), AtomicU64::new(0), AtomicBool::new(false));
            Self((len > 1).then(|| Arc::new(Several { link, rank, len, places, bytes, interrupted })))
        };
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
        let mut join =
            |a: Vec<u8>, b: Vec<u8>| Ok(encode(&[a, b].map(|one| decode::<Vec<(String, String)>>(&one)).concat()));
        let places = with(Vec::new()).all_reduce(Ok(encode(&vec![(link.host(), cores)])), &mut join);
        with(decode(&places.expect("no rank can fail before this")))
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |ranks| ranks.rank)
    }

    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(1, |ranks| ranks.len)
    }

    pub fn are_several(&self) -> bool {
        self.0.is_some()
    }

    /// Whether this is rank 0, which samples, prints and writes.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// How many lower ranks are on this host.
    pub fn rank_on_host(&self) -> usize {
        let Some(Several { places, rank, .. }) = self.0.as_deref() else { return 0 };
        places[..*rank].iter().filter(|place| place.0 == places[*rank].0).count()
    }

    /// How many ranks, with this one, are bound to the same cores.
    pub fn on_same_cores(&self) -> usize {
        let Some(Several { places, rank, .. }) = self.0.as_deref() else { return 1 };
        places.iter().filter(|&place| *place == places[*rank]).count()
    }

    /// What this rank has sent and received.
    pub fn bytes_moved(&self) -> u64 {
        self.0.as_ref().map_or(0, |ranks| ranks.bytes.load(Ordering::Relaxed))
    }

    /// Notes that some rank was asked to stop.
    pub fn interrupt(&self) {
        self.0.iter().for_each(|ranks| ranks.interrupted.store(true, Ordering::Relaxed));
    }

    pub fn interrupted(&self) -> bool {
        self.0.as_ref().is_some_and(|ranks| ranks.interrupted.load(Ordering::Relaxed))
    }

    fn link(&self) -> &Several {
        self.0.as_ref().expect("a single process has no other rank")
    }

    pub fn send(&self, to: usize, bytes: &[u8]) {
        self.link().bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.link().link.send(to, bytes);
    }

    pub fn receive(&self, from: usize) -> Vec<u8> {
        let bytes = self.link().link.receive(from);
        self.link().bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        bytes
    }

    /// Sends a `part` of each set, one at a time so that no copy of all is made.
    pub fn send_draws(&self, to: usize, draws: &Draws, part: impl Fn(&Packed) -> Packed) {
        self.send(to, &encode(&draws.sets().len()));
        draws.sets().iter().for_each(|set| self.send(to, &encode(&part(set))));
    }

    pub fn receive_draws(&self, from: usize) -> Draws {
        let sets = (0..decode::<usize>(&self.receive(from))).map(|_| decode(&self.receive(from)));
        Draws::of_sets(sets.collect()).expect("the parts are alike")
    }

    fn parent(&self) -> Option<usize> {
        self.rank().checked_sub(1).map(|below| self.rank() & below)
    }

    /// Ascending. Each heads the ranks up to the next.
    fn children(&self) -> impl DoubleEndedIterator<Item = usize> {
        let (rank, len) = (self.rank(), self.len());
        (0..rank.trailing_zeros().min(31)).map(move |level| rank + (1 << level)).filter(move |&child| child < len)
    }

    /// Rank 0's `bytes`, on every rank.
    fn broadcast(&self, bytes: Vec<u8>) -> Vec<u8> {
        let bytes = self.parent().map_or(bytes, |parent| self.receive(parent));
        self.children().rev().for_each(|child| self.send(child, &bytes));
        bytes
    }

    /// On rank 0: sends the others a request of this `name`.
    pub fn request(&self, name: &str, request: &[u8]) {
        self.broadcast([request, name.as_bytes(), &[name.len() as u8]].concat());
    }

    /// On rank 0: says that no request follows.
    pub fn dismiss(&self) {
        self.broadcast(Vec::new());
    }

    /// On the others: waits for a request, and gives it with its name.
    pub fn next_request(&self) -> Option<(String, Vec<u8>)> {
        let mut request = self.broadcast(Vec::new());
        let len = usize::from(request.pop()?);
        Some((String::from_utf8_lossy(&request.split_off(request.len() - len)).into_owned(), request))
    }

    /// On rank 0, all ranks' messages merged from low to high, or else the error of the lowest rank that has one.
    pub fn reduce(&self, mut message: Result<Vec<u8>>, merge: &mut Merge) -> Option<Result<Vec<u8>>> {
        for child in self.children() {
            let next = unsealed(self.receive(child));
            message = message.and_then(|bytes| merge(bytes, next?));
        }
        let Some(parent) = self.parent() else { return Some(message) };
        self.send(parent, &sealed(message));
        None
    }

    /// The result of `reduce`, on every rank.
    pub(super) fn all_reduce(&self, message: Result<Vec<u8>>, merge: &mut Merge) -> Result<Vec<u8>> {
        unsealed(self.broadcast(self.reduce(message, merge).map(sealed).unwrap_or_default()))
    }
}

/// Takes the message of some ranks, and that of the next ones.
type Merge<'a> = dyn FnMut(Vec<u8>, Vec<u8>) -> Result<Vec<u8>> + 'a;

#[cfg(test)]
mod tests {
    use std::sync::Mutex;
    use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

    use super::*;

    /// A send waits for its receive, as MPI's may.
    struct Channels {
        rank: usize,
        to: Vec<SyncSender<Vec<u8>>>,
        from: Vec<Mutex<Receiver<Vec<u8>>>>,
    }

    impl Link for Channels {
        fn rank(&self) -> usize {
            self.rank
        }

        fn n_ranks(&self) -> usize {
            self.to.len()
        }

        fn host(&self) -> String {
            format!("host {}", self.rank % 2)
        }

        fn send(&self, to: usize, bytes: &[u8]) {
            self.to[to].send(bytes.to_vec()).unwrap();
        }

        fn receive(&self, from: usize) -> Vec<u8> {
            self.from[from].lock().unwrap().recv().unwrap()
        }
    }

    impl Ranks {
        /// What `work` gives on each of `len` threads, which stand for ranks on two hosts.
        pub fn on_threads<T: Send>(len: usize, work: impl Fn(Ranks) -> T + Sync) -> Vec<T> {
            let mut links = Vec::from_iter((0..len).map(|rank| Channels { rank, to: Vec::new(), from: Vec::new() }));
            for (from, to) in (0..len).flat_map(|from| (0..len).map(move |to| (from, to))) {
                let (sender, receiver) = sync_channel(0);
                links[from].to.push(sender);
                links[to].from.push(Mutex::new(receiver));
            }
            std::thread::scope(|scope| {
                let start = |link| scope.spawn(|| work(Self::on(Arc::new(link))));
                Vec::from_iter(links.into_iter().map(start)).into_iter().map(|thread| thread.join().unwrap()).collect()
            })
        }
    }

    #[test]
    fn ranks_count_themselves_on_each_host() {
        let places = Ranks::on_threads(5, |ranks| (ranks.rank_on_host(), ranks.on_same_cores()));
        assert_eq!(places, [(0, 3), (0, 2), (1, 3), (1, 2), (2, 3)]);
    }
}
