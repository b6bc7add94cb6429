#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#define REPS 5000000
static const double F[3][3]={{1,0.1,0.005},{0,1,0.1},{0,0,0.98}},Q[3][3]={{0.001,0,0},{0,0.002,0},{0,0,0.01}},H[3]={1,0,0};
#define FOR(i) for(int i=0;i<3;i++)
static inline double dot(const double *a,const double *b){return a[0]*b[0]+a[1]*b[1]+a[2]*b[2];}
int main(void){
  double x[3]={0},P[3][3],sur=0;
  FOR(i)FOR(j)P[i][j]=100.*Q[i][j];
  for(long t=1;t<=REPS;t++){
    double z=labs(t%400-200)*0.05+t*7919%101*0.01,y[3],A[3][3],ph[3];
    FOR(i)y[i]=dot(F[i],x);
    FOR(i)FOR(j)A[i][j]=F[i][0]*P[0][j]+F[i][1]*P[1][j]+F[i][2]*P[2][j];
    FOR(i)FOR(j)P[i][j]=dot(A[i],F[j])+Q[i][j];
    FOR(i)ph[i]=dot(P[i],H);
    double s=dot(H,ph)+(t%5*0.1+0.2),m=z-dot(H,y);
    FOR(i){double g=ph[i]/s;x[i]=y[i]+g*m;FOR(j)P[i][j]-=g*ph[j];}
    sur+=m*m/s;
  }
  printf("%ld %ld %ld %ld\n",(long)floor(sur*100.),(long)floor(x[0]*100.),(long)floor(x[1]*100.),(long)floor(x[2]*100.));
}
