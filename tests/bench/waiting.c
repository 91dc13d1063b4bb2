/* The processor time that a rank spends outside MPI, through MPI's profiling interface. With more ranks than cores that is what it would take on a core of its own. */
#define _POSIX_C_SOURCE 200809L /* NOLINT: the C library's own switch for clock_gettime() */
#include <mpi.h>
#include <time.h>
#include "waiting.h"

static int    counting;
static double waited;

static double ProcessorTime(void)
{
  struct timespec now = {0};

  if (counting) (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The first call starts the count, which slows every call of MPI */
double BusySeconds(void)
{
  counting = 1;
  return ProcessorTime() - waited;
}

#define WAITS(name, parameters, arguments)                                                                                                                                         \
  int MPI_##name parameters                                                                                                                                                        \
  {                                                                                                                                                                                \
    const double start = ProcessorTime();                                                                                                                                          \
    const int code     = PMPI_##name arguments;                                                                                                                                    \
                                                                                                                                                                                   \
    waited += ProcessorTime() - start;                                                                                                                                             \
    return code;                                                                                                                                                                   \
  }

// clang-format off
WAITS(Allreduce, (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm), (in, out, n, type, op, comm))
WAITS(Scan, (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm comm), (in, out, n, type, op, comm))
WAITS(Allgather, (const void *in, int m, MPI_Datatype sent, void *out, int n, MPI_Datatype type, MPI_Comm comm), (in, m, sent, out, n, type, comm))
WAITS(Bcast, (void *data, int n, MPI_Datatype type, int root, MPI_Comm comm), (data, n, type, root, comm))
WAITS(Barrier, (MPI_Comm comm), (comm))
WAITS(Comm_dup, (MPI_Comm comm, MPI_Comm *copy), (comm, copy))
WAITS(Recv, (void *data, int n, MPI_Datatype type, int from, int tag, MPI_Comm comm, MPI_Status *status), (data, n, type, from, tag, comm, status))
WAITS(Wait, (MPI_Request *request, MPI_Status *status), (request, status))
WAITS(Waitall, (int n, MPI_Request requests[], MPI_Status statuses[]), (n, requests, statuses))
WAITS(Waitany, (int n, MPI_Request requests[], int *which, MPI_Status *status), (n, requests, which, status))
WAITS(Test, (MPI_Request *request, int *done, MPI_Status *status), (request, done, status))
WAITS(Testall, (int n, MPI_Request requests[], int *done, MPI_Status statuses[]), (n, requests, done, statuses))
WAITS(Iprobe, (int from, int tag, MPI_Comm comm, int *found, MPI_Status *status), (from, tag, comm, found, status))
// clang-format on
